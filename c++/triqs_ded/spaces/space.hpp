// What the solver needs of a model's many-body basis.
#pragma once

#include "sectors.hpp"

#include <triqs_ded/linalg/eigensolver.hpp>

#include <limits>
#include <map>

namespace triqs_ded {

inline constexpr double infinity = std::numeric_limits<double>::infinity();

/// An eigenstate that a space has found, and keeps.
struct StateId {
  Label label;
  int index;
};

struct Estimate {
  double energy = infinity;
  /// How far the differences between such energies may be off.
  double uncertainty = 0;

  [[nodiscard]] double least() const { return energy - uncertainty; }
};

struct SectorStates {
  std::vector<double> energies;
  /// Whether there are more within the ceiling than the space was willing to find.
  bool truncated = false;
};

struct Occupations {
  std::vector<Complex> density; ///< <d+_a d_b>, row-major, for the flavors of one channel
  std::vector<double> pairs;    ///< <n_a n_b> of the structure's pairs
};

/// One determinant of a state. Its sign may depend on the bath and the sector.
struct Component {
  std::uint64_t bath;
  unsigned filling; ///< bit a is the occupation of flavor a
  Complex amplitude;
};

/// d_a or d+_a.
struct Ladder {
  int flavor;
  bool creates;
};

/// A term of an operator on the impurity. The flavor on the left is not the higher one.
struct Bilinear {
  Ladder left, right;
  Complex value;
};

/// A particle added to a state, or taken from it, in one channel.
struct Excitation {
  StateId state;
  const Channel *channel;
  bool creates;
};

/// The problem whose resolvent is the propagator of an excitation.
struct Excited {
  /// Null if there is no state to reach.
  std::shared_ptr<Eigensolver> solver;
  /// For each flavor d+|state>, and then for each q+|state>, where q = [d, H_int]; or d and q.
  std::vector<Vector> vectors;
  /// The energy of the state, on the scale of the solver.
  double origin = 0;
};

/// An operator applied to a state.
struct Perturbed {
  /// Its one vector is what remains beside the state itself.
  Excited rest;
  /// The mean of the operator in the state.
  Complex mean = 0;
};

/// The low states of one model, and the excitations from them. Complex vectors hold their real and
/// imaginary parts in turn.
class Space {
public:
  Space() = default;
  Space(const Space &) = delete;
  Space &operator=(const Space &) = delete;
  virtual ~Space() = default;

  [[nodiscard]] virtual const Structure &structure() const = 0;
  [[nodiscard]] virtual const Sectors &sectors() const = 0;

  virtual bool has_states(const Label &label) = 0;

  /// A sector is solved in stages of rising accuracy, so that a high one can be dropped early.
  [[nodiscard]] virtual int n_stages() const = 0;
  /// Takes the sector through its next stage. The energy may be infinite if it is above `ceiling`.
  virtual Estimate lowest_energy(const Label &label, double ceiling) = 0;
  /// After the last stage. With `unique`, the lowest state is known to be the only one.
  virtual SectorStates states_below(const Label &label, double ceiling, bool unique) = 0;

  /// The estimate, within its energy, of what the basis leaves out.
  [[nodiscard]] virtual double missing_energy(const StateId & /*state*/) const { return 0; }
  virtual Occupations occupations(const StateId &state) = 0;
  virtual double interaction_energy(const StateId &state) = 0;
  virtual std::vector<Component> components(const StateId &state) = 0;

  /// Comes before any excitation of these states, which are given by index with their probability.
  virtual void prepare(const Label & /*label*/, const std::map<int, double> & /*states*/) {}
  /// Announces the work that will follow in a sector, as a number of ordinary resolvents.
  virtual void expect(const Label &label, int resolvents) = 0;
  virtual Excited excite(const Excitation &excitation) = 0;
  /// All the terms must lead to one sector.
  virtual Perturbed perturb(const StateId &state, std::span<const Bilinear> terms) = 0;

  /// The sector that an excitation leads to.
  [[nodiscard]] Label target(const Label &from, int flavor, bool creates) const {
    return sectors().shifted(from, structure().cluster[flavor], creates ? 1 : -1);
  }
  [[nodiscard]] Label target(const Label &from, const Bilinear &term) const {
    const auto &[left, right, value] = term;
    return target(target(from, right.flavor, right.creates), left.flavor, left.creates);
  }
};

/// Removes from y its component along the unit vector x, and returns that component.
inline Complex project_out(const Vector &x, Vector &y, bool complex) {
  const double real = project_out(x, y);
  return {real, complex ? project_out(times_i(x), y) : 0};
}

} // namespace triqs_ded
