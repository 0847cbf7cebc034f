// CGAL's smallest sphere around spheres, for ctypes. The result is radius, centre, and two times in seconds.
#include <CGAL/Min_sphere_of_spheres_d.h>
#include <CGAL/Min_sphere_of_spheres_d_traits_3.h>
#include <CGAL/Simple_cartesian.h>
#include <CGAL/version.h>

#include <algorithm>
#include <chrono>
#include <vector>

using Kernel = CGAL::Simple_cartesian<double>;
// With square roots and the farthest-first heuristic: the fast choice for floating-point numbers.
using Traits = CGAL::Min_sphere_of_spheres_d_traits_3<Kernel, double, CGAL::Tag_true, CGAL::Farthest_first_heuristic>;
using Clock = std::chrono::steady_clock;

extern "C" const char* version() { return CGAL_VERSION_STR; }

extern "C" void min_sphere(const double* centers, const double* radii, double* result, long count) {
    std::vector<Traits::Sphere> spheres;
    spheres.reserve(count);
    for (long i = 0; i < count; ++i)
        spheres.emplace_back(Kernel::Point_3(centers[3 * i], centers[3 * i + 1], centers[3 * i + 2]), radii[i]);

    const auto start = Clock::now();
    CGAL::Min_sphere_of_spheres_d<Traits> ball(spheres.begin(), spheres.end());
    const auto built = Clock::now();
    result[0] = ball.radius();  // The search runs on the first query.
    const auto solved = Clock::now();

    std::copy(ball.center_cartesian_begin(), ball.center_cartesian_end(), result + 1);
    result[4] = std::chrono::duration<double>(built - start).count();
    result[5] = std::chrono::duration<double>(solved - built).count();
}
