// What the solver needs of a model's many-body basis.
#pragma once

#include "sectors.hpp"

#include <triqs_ded/linalg/eigensolver.hpp>

#include <limits>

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

  /// Brings a state to its final accuracy, and returns its energy. `importance` is about 1 for a
  /// state of full weight; a lighter one may be rougher.
  virtual double refine(const StateId &state, double importance) = 0;
  virtual Occupations occupations(const StateId &state) = 0;

  /// Announces the excitations that will follow, each worth `effort` ordinary resolvents.
  virtual void expect(std::span<const Excitation> excitations, int effort) = 0;
  virtual Excited excite(const Excitation &excitation) = 0;

  /// The sector that an excitation leads to.
  [[nodiscard]] Label target(const Label &from, int flavor, bool creates) const {
    return sectors().shifted(from, structure().cluster[flavor], creates ? 1 : -1);
  }
};

} // namespace triqs_ded
