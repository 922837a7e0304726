// What the solver needs of a model's many-body basis.
#pragma once

#include "model.hpp"
#include <triqs_ded/linalg/eigensolver.hpp>

#include <compare>

namespace triqs_ded {

/// The conserved numbers of a sector.
struct Label {
  std::array<int, 2> particles;
  int parity;

  [[nodiscard]] int total() const { return particles[up] + particles[down]; }
  auto operator<=>(const Label &) const = default;
};

/// d_a or d+_a of one spin.
struct Ladder {
  int spin, orbital;
  bool creates;
};

/// The Hamiltonian and the ladder operators of one model, sector by sector.
class Space {
public:
  Space() = default;
  Space(const Space &) = delete;
  Space &operator=(const Space &) = delete;
  virtual ~Space() = default;

  [[nodiscard]] virtual const Structure &structure() const = 0;
  [[nodiscard]] virtual int n_parities() const = 0;
  /// The sets of orbitals with equal parities. G and Sigma vanish between different sets.
  [[nodiscard]] virtual const std::vector<std::vector<int>> &orbital_groups() const = 0;

  [[nodiscard]] virtual bool has_states(const Label &label) const = 0;
  /// The solver of H within a sector, made on first use.
  virtual Eigensolver &operator[](const Label &label) = 0;
  /// H_int x.
  virtual Vector interact(const Label &label, const Vector &x) = 0;

  [[nodiscard]] virtual Label target(const Label &from, const Ladder &ladder) const = 0;
  /// Up to a sign that depends on the sector and the spin alone.
  [[nodiscard]] virtual Vector apply(const Ladder &ladder, const Label &from,
                                     const Vector &x) const = 0;
};

} // namespace triqs_ded
