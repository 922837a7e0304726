// Checks, and random models.
#pragma once

#include <triqs_ded/solver/solve.hpp>

#include <algorithm>
#include <cstdlib>
#include <iostream>
#include <random>

namespace triqs_ded::testing {

inline void check(bool holds, const char *what) {
  if (holds) return;
  std::cerr << "failed: " << what << '\n';
  std::abort();
}

inline void check_close(std::complex<double> a, std::complex<double> b, double tolerance,
                        const char *what) {
  if (!(std::abs(a - b) <= tolerance)) std::cerr << a << " against " << b << '\n';
  check(std::abs(a - b) <= tolerance, what);
}

class Random {
public:
  explicit Random(unsigned seed) : engine_(seed) {}
  double operator()() { return uniform_(engine_); }

private:
  std::mt19937 engine_;
  std::uniform_real_distribution<double> uniform_{-1, 1};
};

/// Star baths and a Kanamori interaction.
struct Model {
  Structure structure;
  std::vector<double> h;

  Model(int n, int n_sites, double u, unsigned seed)
      : structure{n, n_sites, {}, {}, true}, h(static_cast<std::size_t>(n_sites) * n_sites) {
    Random random(seed);
    for (int i = 0; i < n_sites; ++i) {
      h[i * n_sites + i] = i < n ? -u * (n - 0.5) * 0.8 : random();
      if (i < n) continue;
      structure.links.emplace_back(i % n, i);
      h[i % n * n_sites + i] = h[i * n_sites + i % n] = 0.4 + 0.2 * random();
    }
    std::vector<double> tensor(structure.index(n, 0, 0, 0));
    for (int a = 0; a < n; ++a)
      for (int b = 0; b < n; ++b) {
        tensor[structure.index(a, b, b, a)] = tensor[structure.index(a, a, b, b)] = 0.15 * u;
        tensor[structure.index(a, b, a, b)] = a == b ? u : 0.7 * u;
      }
    structure.interaction = {tensor, tensor, tensor};
  }

  [[nodiscard]] OneBody one_body() const { return {h.data(), h.data()}; }
};

inline Vector random_vector(const Sector &sector, Random &random) {
  Vector x(sector.storage);
  for (const auto position : sector.positions()) x[position] = random();
  return x;
}

inline std::complex<double> evaluate(const Poles &poles, std::complex<double> z, int a, int b) {
  std::complex<double> sum = 0;
  for (int k = 0; k < count(poles.energies); ++k)
    sum += poles.amplitude(k)[a] * poles.amplitude(k)[b] / (z - poles.energies[k]);
  return sum;
}

} // namespace triqs_ded::testing
