// Checks, and random models.
#pragma once

#include <triqs_ded/solver/solve.hpp>

#include <algorithm>
#include <cstdlib>
#include <iostream>
#include <numeric>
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

template <typename Error, typename Work> void check_throws(Work work, const char *what) {
  try {
    work();
  } catch (const Error &) {
    return;
  }
  check(false, what);
}

class Random {
public:
  explicit Random(unsigned seed) : engine_(seed) {}
  double operator()() { return uniform_(engine_); }

private:
  std::mt19937 engine_;
  std::uniform_real_distribution<double> uniform_{-1, 1};
};

/// Star baths and a Kanamori interaction, with equal spins. Each flavor is a cluster and a channel.
struct Model {
  Structure structure;
  std::vector<std::array<int, 2>> links;
  std::vector<Complex> h;

  Model(int n, int n_sites, double u, unsigned seed)
      : h(static_cast<std::size_t>(4) * n_sites * n_sites) {
    structure.n_flavors = 2 * n;
    structure.cluster.resize(static_cast<std::size_t>(2) * n_sites);
    Random random(seed);
    for (int site = 0; site < n_sites; ++site) {
      const double level = site < n ? -u * (n - 0.5) * 0.8 : random();
      const double coupling = site < n ? 0 : 0.4 + 0.2 * random();
      for (const int spin : {up, down}) {
        const int flavor = spin * n + site % n;
        const int mode = site < n ? flavor : n + site + spin * (n_sites - n);
        structure.cluster[mode] = flavor;
        set(flavor, mode, coupling);
        set(mode, mode, level);
        if (mode != flavor) links.push_back({flavor, mode});
      }
    }
    set_kanamori(n, u);
    structure.permutations.assign(2, std::vector<int>(structure.n_flavors));
    for (auto &images : structure.permutations) std::iota(images.begin(), images.end(), 0);
    std::ranges::rotate(structure.permutations[1], structure.permutations[1].begin() + n);
    for (int a = 0; a < n; ++a) {
      structure.equal_channels.push_back({{a}, {n + a}});
      structure.pairs.push_back({a, n + a});
    }
  }

  void set(int i, int j, Complex value) {
    h[i * structure.n_modes() + j] = value;
    h[j * structure.n_modes() + i] = std::conj(value);
  }

  /// Gives each bath mode a phase, which changes nothing on the impurity.
  void make_complex() {
    structure.complex = true;
    for (const auto &[i, j] : links)
      set(i, j, h[i * structure.n_modes() + j] * std::polar(1.0, 1.0 * j));
  }

private:
  void set_kanamori(int n, double u) {
    const auto direct = [=](int a, int b, int c, int d) {
      if (a / n != c / n || b / n != d / n) return 0.0;
      const int i = a % n, j = b % n, k = c % n, l = d % n;
      if (i == k && j == l) return i == j ? u : 0.7 * u;
      return (i == l && j == k) || (i == j && k == l) ? 0.15 * u : 0.0;
    };
    const int m = 2 * n;
    for (int i = 0; i < m * m * m * m; ++i) {
      const int a = i / (m * m * m), b = i / (m * m) % m, c = i / m % m, d = i % m;
      structure.interaction.emplace_back(direct(a, b, c, d) - direct(a, b, d, c));
    }
  }
};

/// A model in the product basis.
struct ProductModel {
  HilbertSpace space;
  std::vector<double> h; ///< over the sites

  explicit ProductModel(const Model &model) : space(SpinModel(model.structure, model.links)) {
    const SpinModel &sites = space.model();
    for (int i = 0; i < sites.n_sites; ++i)
      for (int j = 0; j < sites.n_sites; ++j)
        h.push_back(model.h[sites.mode(up, i) * 2 * sites.n_sites + sites.mode(up, j)].real());
  }

  [[nodiscard]] SpinMatrices one_body() const { return {h.data(), h.data()}; }
};

/// A matrix with about 2 `density` elements in each row, beside its diagonal.
inline SparseElements random_elements(int n, int density, Random &random) {
  SparseElements elements;
  for (int i = 0; i < n; ++i) {
    elements.diagonal.push_back(3 * random());
    for (int j = 0; j < i; ++j)
      if (std::abs(random()) * n < 2 * density) elements.entries.push_back({j, i, 0.5 * random()});
  }
  return elements;
}

/// Every eigenstate, by rising energy.
inline std::vector<Eigenstate> all_states(const SparseElements &elements) {
  const int n = count(elements.diagonal);
  Matrix matrix(n, n);
  for (int i = 0; i < n; ++i) matrix[i][i] = elements.diagonal[i];
  for (const auto &[i, j, value] : elements.entries) matrix[i][j] = matrix[j][i] = value;
  const Eigensystem system = diagonalize_dense(matrix);
  std::vector<Eigenstate> states;
  for (int k = 0; k < n; ++k) {
    states.push_back({system.values[k], Vector(padded(n))});
    std::copy_n(system.vectors[k], n, states.back().vector.begin());
  }
  std::ranges::sort(states, {}, &Eigenstate::energy);
  return states;
}

inline double distance(Vector x, const Vector &y) {
  axpy(-1, y, x);
  return norm(x);
}

inline double residual(const Operator &h, const Eigenstate &state) {
  Vector rest = h * state.vector;
  axpy(-state.energy, state.vector, rest);
  return norm(rest);
}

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
