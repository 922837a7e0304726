#include "testing.hpp"

using namespace triqs_ded;
using namespace triqs_ded::testing;

// A uniform chain has the eigenvalues 2 cos(k pi / (n + 1)) and sine waves as eigenvectors.
int main() {
  const double pi = std::acos(-1.0);
  for (const int n : {1, 2, 9, 300}) {
    const Tridiagonal chain{std::vector<double>(n, 0.0), std::vector<double>(n, -1.0)};
    Matrix carried = Matrix::identity(n);
    auto values = diagonalize(chain, carried);
    std::ranges::sort(values);
    for (int k = 0; k < n; ++k) {
      const double angle = pi * (k + 1) / (n + 1), exact = -2 * std::cos(angle);
      check_close(values[k], exact, 1e-13, "eigenvalue by QL");
      check_close(chain.eigenvalue(k), exact, 1e-13, "eigenvalue by bisection");
      check(chain.count_below(exact + 1e-9) == k + 1, "Sturm count");
      const double first = std::sqrt(2.0 / (n + 1)) * std::sin(angle);
      check_close(std::abs(chain.eigenvector(exact).front()), first, 1e-10, "eigenvector");
    }
  }
}
