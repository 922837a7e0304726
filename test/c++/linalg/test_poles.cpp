#include "testing.hpp"

using namespace triqs_ded;
using namespace triqs_ded::testing;

int main() {
  Random random(1);
  const std::complex<double> z(0.3, 0.2);
  for (const int n : {1, 2, 30, 2000}) {
    Poles poles{3, {}, {}};
    for (int k = 0; k < n; ++k) {
      // Some poles repeat an energy, and some are hardly seen by the first column.
      const std::array amplitude{random() * std::pow(10.0, -(k % 15)), random(), random()};
      poles.add(k % 7 == 6 ? poles.energies.back() : 5 * random(), amplitude.data(),
                1 / std::sqrt(n));
    }
    const Poles complement = eliminate_first(poles), merged = merge_poles(poles, 0.2, 0.01);
    const auto m = [&](int a, int b) { return evaluate(poles, z, a, b); };
    for (int a = 1; a < 3; ++a)
      for (int b = 1; b < 3; ++b) {
        check_close(evaluate(complement, z, a - 1, b - 1), m(a, b) - m(a, 0) * m(0, b) / m(0, 0),
                    1e-8, "Schur complement");
        check_close(evaluate(merged, z, a, b), m(a, b), 1e-4, "merged poles");
      }
    if (n == 2000)
      check(count(merge_poles(poles, 0.2, 0.1).energies) < 250, "merging leaves few poles");
  }
}
