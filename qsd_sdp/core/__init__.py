"""The forms that states take, answers, tolerances, memory and display."""
