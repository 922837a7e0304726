#include "self_energy.hpp"

#include <algorithm>
#include <map>

namespace triqs_ded {
namespace {

/// A resolvent along the whole real axis costs about as much as this many at a few points.
constexpr int steps_for_a_spectrum = 1000;

/// A particle added to, or taken from, one thermal state.
struct Excitation {
  const ThermalState *state;
  Ladder ladder;
  Label target;
};

std::vector<Excitation> list_excitations(const Space &space, const Shortcuts &shortcuts,
                                         const std::vector<ThermalState> &states, int spin,
                                         int orbital) {
  std::vector<Excitation> excitations;
  for (const ThermalState &state : states)
    // The up spin of a mirror image is the down spin of its state.
    for (int s = spin; s <= (state.mirrored ? down : spin); ++s)
      for (const bool creates : {shortcuts.particles_first, !shortcuts.particles_first}) {
        const Ladder ladder{s, orbital, creates};
        const Label target = space.target(state.label, ladder);
        if (space.has_states(target)) excitations.push_back({&state, ladder, target});
      }
  return excitations;
}

/// The size of the interaction, by which q is divided so that one tolerance suits d and q.
double interaction_scale(const Structure &structure) {
  double largest = 0;
  for (const auto &tensor : structure.interaction)
    for (const double value : tensor) largest = std::max(largest, std::abs(value));
  return largest > 0 ? largest : 1;
}

/// Builds the propagator of (d_1 ... d_n, q_1 / unit ... q_n / unit).
class Propagator {
public:
  Propagator(Space &space, const std::vector<int> &orbitals)
      : space_(&space), orbitals_(&orbitals), n_(count(orbitals)),
        unit_(interaction_scale(space.structure())), poles_{2 * n_, {}, {}} {
    channel_.density.resize(orbitals.size() * orbitals.size());
    channel_.hartree = channel_.density;
  }

  /// `share` is the part of each probe's tolerance that this excitation may use.
  /// Returns false if the excitation leads to a state below `floor`.
  bool add(const Excitation &excitation, const std::vector<Probe> &probes, double share,
           double floor) {
    const ThermalState &state = *excitation.state;
    const double sign = excitation.ladder.creates ? 1 : -1;
    auto vectors = start_vectors(excitation);
    for (int a = 0; a < n_; ++a)
      for (int b = 0; b < n_; ++b) {
        const double mixed = dot(vectors[a], vectors[n_ + b]) + dot(vectors[b], vectors[n_ + a]);
        channel_.hartree[a * n_ + b] += state.probability * unit_ * mixed / 2;
        if (sign < 0)
          channel_.density[a * n_ + b] += state.probability * dot(vectors[a], vectors[b]);
      }
    std::vector<Probe> shifted;
    shifted.reserve(probes.size());
    for (const Probe &probe : probes)
      shifted.push_back({state.energy + sign * probe.z,
                         probe.tolerance * share / (state.probability * unit_ * unit_)});
    const auto found = (*space_)[excitation.target].resolvent(std::move(vectors), shifted, floor);
    if (!found) return false;
    channel_.every_pole = channel_.every_pole && (*space_)[excitation.target].is_dense();
    const double factor = std::sqrt(state.probability);
    for (int k = 0; k < count(found->energies); ++k) {
      const double *amplitude = found->amplitude(k);
      if (std::any_of(amplitude, amplitude + found->width,
                      [=](double x) { return std::abs(factor * x) > 1e-11; }))
        poles_.add(sign * (found->energies[k] - state.energy), amplitude, factor);
    }
    return true;
  }

  Channel finish(const Parameters &parameters) && {
    if (count(poles_.energies) > parameters.max_poles) merge(parameters);
    channel_.green.width = n_;
    for (int k = 0; parameters.keep_green && k < count(poles_.energies); ++k)
      channel_.green.add(poles_.energies[k], poles_.amplitude(k));
    for (int a = 0; a < n_; ++a) poles_ = eliminate_first(poles_);
    for (double &amplitude : poles_.amplitudes) amplitude *= unit_;
    channel_.self_energy = std::move(poles_);
    return std::move(channel_);
  }

  /// Keeps the memory bounded when there are very many states.
  void merge_if_large(const Parameters &parameters) {
    if (count(poles_.energies) > std::max(1 << 20, parameters.max_poles)) merge(parameters);
  }

private:
  void merge(const Parameters &parameters) {
    channel_.every_pole = false;
    poles_ = merge_poles(poles_, parameters.merge_scale, parameters.merge_step);
  }

  std::vector<Vector> start_vectors(const Excitation &excitation) {
    Space &space = *space_;
    const ThermalState &state = *excitation.state;
    const Vector interacted = space.interact(state.label, state.vector);
    std::vector<Vector> vectors(2 * orbitals_->size());
    Ladder ladder = excitation.ladder;
    for (int a = 0; a < n_; ++a) {
      ladder.orbital = (*orbitals_)[a];
      vectors[a] = space.apply(ladder, state.label, state.vector);
      Vector &q = vectors[n_ + a] = space.interact(excitation.target, vectors[a]);
      axpy(-1, space.apply(ladder, state.label, interacted), q);
      scale((ladder.creates ? 1 : -1) / unit_, q);
    }
    return vectors;
  }

  Space *space_;
  const std::vector<int> *orbitals_;
  int n_;
  double unit_;
  Poles poles_;
  Channel channel_;
};

} // namespace

std::optional<Channel> solve_channel(Space &space, const Shortcuts &shortcuts,
                                     const std::vector<ThermalState> &states, int spin,
                                     const std::vector<int> &orbitals,
                                     const Parameters &parameters) {
  const auto excitations = list_excitations(space, shortcuts, states, spin, orbitals[0]);
  std::map<Label, int> calls;
  double shares = 0;
  for (const Excitation &excitation : excitations) {
    calls[excitation.target] += count(orbitals);
    shares += std::sqrt(excitation.state->probability);
  }
  for (const auto &[sector, n] : calls)
    space[sector].expect_resolvents(parameters.exhaustive ? steps_for_a_spectrum * n : n);

  Propagator propagator(space, orbitals);
  for (const Excitation &excitation : excitations) {
    if (excitation.state->probability == 0) continue;
    const double floor = shortcuts.singlet_only
                             ? excitation.state->energy - parameters.energy_window
                             : -std::numeric_limits<double>::infinity();
    const double share = std::sqrt(excitation.state->probability) / shares;
    if (!propagator.add(excitation, parameters.probes, share, floor)) return std::nullopt;
    propagator.merge_if_large(parameters);
  }
  return std::move(propagator).finish(parameters);
}

} // namespace triqs_ded
