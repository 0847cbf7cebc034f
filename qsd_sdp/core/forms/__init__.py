"""The forms that states take, one module each, and their table."""

from qsd_sdp.core.forms.base import Operators
from qsd_sdp.core.forms.kets import Kets
from qsd_sdp.core.forms.matrices import Matrices
from qsd_sdp.core.forms.vectors import BlochVectors

__all__ = ["FORMS", "BlochVectors", "Form", "Kets", "Matrices", "Operators"]

Form = type[Operators]

FORMS: dict[str, Form] = {form.form: form for form in (Kets, BlochVectors, Matrices)}
