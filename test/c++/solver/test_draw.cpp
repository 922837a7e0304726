#include "testing.hpp"

#include <triqs_ded/solver/draw.hpp>

using namespace triqs_ded;
using namespace triqs_ded::testing;

namespace {

void check_draw(std::vector<double> probabilities, double n_drawn) {
  const double total = std::accumulate(probabilities.begin(), probabilities.end(), 0.0);
  for (double &p : probabilities) p /= total;
  constexpr int n_chances = 2000;
  std::vector<double> means(probabilities.size());
  for (int i = 0; i < n_chances; ++i) {
    const auto weights = draw(probabilities, n_drawn, 1.0 * i / n_chances);
    int kept = 0;
    for (int k = 0; k < count(weights); ++k) {
      means[k] += weights[k] / n_chances;
      kept += weights[k] > 0 ? 1 : 0;
      if (probabilities[k] * n_drawn > 1)
        check(weights[k] == probabilities[k], "a heavy state keeps its weight");
    }
    check(kept >= 1 && kept <= n_drawn + 1, "some states are drawn, and few");
  }
  for (int k = 0; k < count(means); ++k)
    check_close(means[k], probabilities[k], 2.0 / n_chances, "the draw is unbiased");
}

} // namespace

int main() {
  for (const double n_drawn : {1.0, 2.5, 4.0, 9.0, 30.0})
    for (const double decay : {0.0, 0.2, 1.0, 5.0}) {
      std::vector<double> probabilities(20);
      for (int k = 0; k < 20; ++k) probabilities[k] = std::exp(-decay * (7 * k % 20));
      check_draw(probabilities, n_drawn);
    }
}
