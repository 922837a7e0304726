#include "testing.hpp"

using namespace triqs_ded;
using namespace triqs_ded::testing;

namespace {

/// Two amplitudes have a merger of their own. At positive energies they are proportional.
void check_moments_of_merged_pairs(Random &random) {
  Poles poles{2, {}, {}};
  for (int k = 0; k < 500; ++k) {
    const double energy = 5 * random(), first = random();
    poles.add(energy, std::array{first, energy > 0 ? 2 * first : random()}.data());
  }
  const Poles merged = merge_poles(poles, 0.2, 0.3);
  check(count(merged.energies) < 50, "merging leaves few pairs");
  const auto moment = [](const Poles &of, int order, int a, int b) {
    double sum = 0;
    for (int k = 0; k < count(of.energies); ++k)
      sum += std::pow(of.energies[k], order) * of.amplitude(k)[a] * of.amplitude(k)[b];
    return sum;
  };
  for (const int order : {0, 1})
    for (const auto &[a, b] : {std::pair{0, 0}, {0, 1}, {1, 1}})
      check_close(moment(merged, order, a, b), moment(poles, order, a, b), 1e-10, "merged moments");
}

} // namespace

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
  check_moments_of_merged_pairs(random);
}
