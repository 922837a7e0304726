#include "measure.hpp"

#include <algorithm>
#include <map>
#include <stdexcept>

namespace triqs_ded {
namespace {

constexpr int most_unmerged = 1 << 20;
/// The amplitude of rounding noise, for an operator whose terms are of order 1.
constexpr double negligible = 1e-11;
/// With more, the elements of the density matrix would take gigabytes.
constexpr int most_density_flavors = 12;

void add_density(std::vector<Component> components, double probability, const DensityLayout &layout,
                 std::vector<Complex> &sum) {
  std::ranges::sort(components, {}, &Component::bath);
  for (auto first = components.begin(); first != components.end();) {
    const auto last = std::find_if(first, components.end(),
                                   [&](const Component &c) { return c.bath != first->bath; });
    for (const Component &row : std::span(first, last))
      for (const Component &column : std::span(first, last))
        if (const int k = layout.place(row.filling, column.filling); k >= 0)
          sum[k] += probability * row.amplitude * std::conj(column.amplitude);
    first = last;
  }
}

Complex thermal_mean(const std::vector<Bilinear> &terms, const Occupations &thermal, int n) {
  Complex mean = 0;
  for (const auto &[left, right, value] : terms) {
    if (left.creates == right.creates) continue;
    const int a = left.flavor, b = right.flavor;
    mean += value * (left.creates ? thermal.density[a * n + b]
                                  : (a == b ? 1.0 : 0.0) - thermal.density[b * n + a]);
  }
  return mean;
}

/// The terms that lead to one sector interfere; the others do not.
std::vector<std::vector<Bilinear>> by_target(const Space &space,
                                             const std::vector<Bilinear> &terms) {
  std::map<Label, std::size_t> places;
  std::vector<std::vector<Bilinear>> sets;
  for (const Bilinear &term : terms) {
    const auto [place, is_new] = places.try_emplace(space.target({}, term), sets.size());
    if (is_new) sets.emplace_back();
    sets[place->second].push_back(term);
  }
  return sets;
}

class Spectrum {
public:
  explicit Spectrum(const Request &request) : request_(&request) {}

  void add(double energy, double amplitude) {
    if (std::abs(amplitude) > negligible) poles_.add(energy, &amplitude);
  }

  /// `slack` multiplies the tolerances. Returns whether these are all the poles.
  bool add(Excited excited, double probability, double slack) {
    const double length = excited.solver ? norm(excited.vectors[0]) : 0;
    if (length <= negligible) return true;
    std::vector<Probe> probes = request_->probes;
    for (Probe &probe : probes)
      probe = {excited.origin + probe.z, probe.tolerance * slack * length * length};
    const auto found = excited.solver->resolvent(std::move(excited.vectors), probes, -infinity);
    for (int k = 0; found && k < count(found->energies); ++k)
      add(found->energies[k] - excited.origin, std::sqrt(probability) * *found->amplitude(k));
    if (count(poles_.energies) > std::max(most_unmerged, request_->max_poles)) merge();
    return excited.solver->is_dense();
  }

  Poles finish() && {
    if (count(poles_.energies) > request_->max_poles) merge();
    return std::move(poles_);
  }

private:
  void merge() { poles_ = merge_poles(poles_, request_->merge_scale, request_->merge_step); }

  const Request *request_;
  Poles poles_{1, {}, {}};
};

} // namespace

DensityLayout::DensityLayout(const Structure &structure) {
  if (structure.n_flavors > most_density_flavors)
    throw std::invalid_argument("the density matrix can have at most 12 flavors");
  const Sectors sectors(structure);
  std::vector<std::vector<int>> members(sectors.impurity_labels().size());
  for (int filling = 0; filling < 1 << structure.n_flavors; ++filling) {
    block_.push_back(sectors.impurity_label(filling));
    rank_.push_back(count(members[block_.back()]));
    members[block_.back()].push_back(filling);
  }
  for (int row = 0; row < count(block_); ++row) {
    row_start_.push_back(count(elements_));
    for (const int column : members[block_[row]]) elements_.push_back({row, column});
  }
}

void Request::validate(const Structure &structure) const {
  triqs_ded::validate(probes);
  if (density && density->n_fillings() != 1 << structure.n_flavors)
    throw std::invalid_argument("the request was made for another number of flavors");
  if (!(merge_scale > 0 && merge_step >= 1e-4 && std::isfinite(merge_scale * merge_step)))
    throw std::invalid_argument("merge_scale must be positive, and merge_step at least 1e-4");
  for (const auto &terms : operators)
    for (const auto &[left, right, value] : terms)
      if (left.flavor < 0 || left.flavor > right.flavor || right.flavor >= structure.n_flavors ||
          !(std::abs(value) < 1e50) || (!structure.complex && value.imag() != 0))
        throw std::invalid_argument(
            "an operator must be finite, real unless complex, and have its flavors in order");
}

Measured measure(Space &space, const std::vector<ThermalState> &states, const Occupations &thermal,
                 const Request &request) {
  Measured measured;
  if (const auto &layout = request.density) {
    measured.density_matrix.resize(layout->elements().size());
    for (const ThermalState &state : states)
      add_density(space.components(state.id), state.probability, *layout, measured.density_matrix);
  }

  std::map<Label, int> calls;
  for (const auto &terms : request.operators)
    for (const auto &set : by_target(space, terms))
      for (const ThermalState &state : states) ++calls[space.target(state.id.label, set[0])];
  for (const auto &[label, n] : calls) space.expect(label, n * effort(request.probes));

  double roots = 0;
  for (const ThermalState &state : states) roots += std::sqrt(state.probability);
  for (const auto &terms : request.operators) {
    const auto sets = by_target(space, terms);
    const Complex mean = thermal_mean(terms, thermal, space.structure().n_flavors);
    Spectrum spectrum(request);
    for (const ThermalState &state : states) {
      const double root = std::sqrt(state.probability);
      Complex deviation = -mean;
      for (const auto &set : sets) {
        auto [rest, own_mean] = space.perturb(state.id, set);
        deviation += own_mean;
        if (!spectrum.add(std::move(rest), state.probability, 1 / (root * roots)))
          measured.every_pole = false;
      }
      spectrum.add(0, root * std::abs(deviation));
    }
    measured.spectra.push_back(std::move(spectrum).finish());
  }
  return measured;
}

} // namespace triqs_ded
