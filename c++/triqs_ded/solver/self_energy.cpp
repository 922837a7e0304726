#include "self_energy.hpp"

#include <algorithm>
#include <map>

namespace triqs_ded {
namespace {

constexpr int most_unmerged = 1 << 20;

/// For each of the equal channels, how many it stands for in this state: the permutations that keep
/// the sector make some of them alike, if the level is whole.
std::vector<int> shares_of_channels(const Space &space, const ThermalState &state,
                                    const std::vector<Channel> &equal) {
  const auto &permutations = space.structure().permutations;
  std::vector<int> first(equal.size());
  for (int k = 0; k < count(equal); ++k) first[k] = k;
  for (int g = 0; g < count(permutations) && state.whole_level; ++g) {
    if (space.sectors().image(state.id.label, g) != state.id.label) continue;
    for (int k = 0; k < count(equal); ++k)
      for (int other = 0; other < first[k]; ++other)
        if (equal[other][0] == permutations[g][equal[k][0]]) first[k] = other;
  }
  std::vector<int> shares(equal.size());
  for (const int k : first) ++shares[k];
  return shares;
}

/// Builds the propagator of (d_1 ... d_n, q_1 / unit ... q_n / unit).
class Propagator {
public:
  Propagator(const Structure &structure, int n_flavors, const Parameters &parameters)
      : parameters_(&parameters), complex_(structure.complex), shifts_q_(structure.n_flavors > 2),
        n_(complex_ ? 2 * n_flavors : n_flavors), unit_(structure.interaction_scale()),
        poles_{2 * n_, {}, {}} {}

  /// `share` is the part of each probe's tolerance that this excitation may use. Returns false if
  /// it leads to a state more than `allowed_drop` below its own.
  bool add(Excited excited, bool creates, double weight, double share, double allowed_drop) {
    const double sign = creates ? 1 : -1;
    auto vectors = with_multiples_by_i(std::move(excited.vectors), sign);
    const auto shifts = rescale_q(vectors);
    std::vector<Probe> probes;
    probes.reserve(parameters_->probes.size());
    for (const Probe &probe : parameters_->probes)
      probes.push_back(
          {excited.origin + sign * probe.z, probe.tolerance * share / (weight * unit_ * unit_)});
    auto found =
        excited.solver->resolvent(std::move(vectors), probes, excited.origin - allowed_drop);
    if (!found) return false;
    result_.every_pole = result_.every_pole && excited.solver->is_dense();
    const double factor = std::sqrt(weight);
    for (int k = 0; k < count(found->energies); ++k) {
      double *amplitude = found->amplitude(k);
      for (int a = 0; a < n_; ++a) amplitude[n_ + a] += shifts[a] * amplitude[a];
      if (std::any_of(amplitude, amplitude + found->width,
                      [=](double x) { return std::abs(factor * x) > 1e-11; }))
        poles_.add(sign * (found->energies[k] - excited.origin), amplitude, factor);
    }
    if (count(poles_.energies) > std::max(most_unmerged, parameters_->max_poles)) merge();
    return true;
  }

  Propagators finish() && {
    if (count(poles_.energies) > parameters_->max_poles) merge();
    result_.green.width = n_;
    for (int k = 0; parameters_->keep_green && k < count(poles_.energies); ++k)
      result_.green.add(poles_.energies[k], poles_.amplitude(k));
    for (int a = 0; a < n_; ++a) poles_ = eliminate_first(poles_);
    for (double &amplitude : poles_.amplitudes) amplitude *= unit_;
    result_.self_energy = std::move(poles_);
    return std::move(result_);
  }

private:
  /// The real propagator among d and i d holds the complex one. A hole's is transposed, which the
  /// sign undoes.
  [[nodiscard]] std::vector<Vector> with_multiples_by_i(std::vector<Vector> vectors,
                                                        double sign) const {
    if (!complex_) return vectors;
    std::vector<Vector> doubled;
    for (Vector &x : vectors) {
      Vector turned = times_i(x);
      scale(sign, turned);
      doubled.push_back(std::move(x));
      doubled.push_back(std::move(turned));
    }
    return doubled;
  }

  /// Divides q by the unit, so that one tolerance suits d and q. With many electrons most of q is a
  /// Hartree term times d, which would only tighten that tolerance; it is taken out and returned.
  std::vector<double> rescale_q(std::vector<Vector> &vectors) const {
    std::vector<double> shifts(n_);
    for (int a = 0; a < n_; ++a) {
      scale(1 / unit_, vectors[n_ + a]);
      const double square = shifts_q_ ? dot(vectors[a], vectors[a]) : 0;
      if (square < 1e-12) continue;
      shifts[a] = dot(vectors[a], vectors[n_ + a]) / square;
      axpy(-shifts[a], vectors[a], vectors[n_ + a]);
    }
    return shifts;
  }

  void merge() {
    result_.every_pole = false;
    poles_ = merge_poles(poles_, parameters_->lowest, parameters_->merge_step);
  }

  const Parameters *parameters_;
  bool complex_, shifts_q_;
  int n_;
  double unit_;
  Poles poles_;
  Propagators result_;
};

} // namespace

std::optional<Propagators> solve_channels(Space &space, const Shortcuts &shortcuts,
                                          const std::vector<ThermalState> &states,
                                          const std::vector<Channel> &equal,
                                          const Parameters &parameters) {
  std::vector<Excitation> excitations;
  std::vector<double> weights;
  double roots = 0;
  for (const ThermalState &state : states) {
    const auto shares = shares_of_channels(space, state, equal);
    for (int k = 0; k < count(equal); ++k)
      for (const bool creates : {shortcuts.particles_first, !shortcuts.particles_first}) {
        const double weight = state.probability * shares[k] / count(equal);
        if (weight == 0) continue;
        excitations.push_back({state.id, &equal[k], creates});
        weights.push_back(weight);
        roots += std::sqrt(weight);
      }
  }
  std::map<Label, int> calls;
  for (const auto &[state, channel, creates] : excitations)
    calls[space.target(state.label, channel->front(), creates)] +=
        count(*channel) * (space.structure().complex ? 2 : 1);
  for (const auto &[label, n] : calls) space.expect(label, n * effort(parameters.probes));

  Propagator propagator(space.structure(), count(equal[0]), parameters);
  const double allowed_drop = shortcuts.singlet_only ? parameters.energy_window : infinity;
  for (int k = 0; k < count(excitations); ++k) {
    Excited excited = space.excite(excitations[k]);
    if (excited.solver && !propagator.add(std::move(excited), excitations[k].creates, weights[k],
                                          std::sqrt(weights[k]) / roots, allowed_drop))
      return std::nullopt;
  }
  return std::move(propagator).finish();
}

} // namespace triqs_ded
