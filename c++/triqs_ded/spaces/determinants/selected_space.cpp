#include "selected_space.hpp"

#include "excitations.hpp"

#include <triqs_ded/linalg/subspace.hpp>

#include <algorithm>

namespace triqs_ded {
namespace {

/// The search in a sector starts from this many determinants, which stand for about this cut.
constexpr std::size_t n_seeds = 64;
constexpr double first_cut = 0.1;
/// Among so few determinants, states up to this share of U above the window may yet sink into it.
constexpr double first_margin = 0.1;
/// States above the wanted ones, which help those converge.
constexpr int guards = 3;
/// The share of the missing energy by which its estimate may be off; also the share of it that is
/// expected to remain after the next stage, and by which a higher state may sink beyond the lowest.
constexpr double doubt = 0.5;
/// The residual of a state, in units of cut U. It is at most the second number times U, or a state
/// might not show itself before its determinants are dropped; and at the finest cut, at most the
/// third times the lowest frequency, or low excitations would stay mixed in.
constexpr double residual_per_cut = 2, largest_residual = 0.02, final_residual = 0.05;
/// A list grows again only if the cut of some state falls by at least this factor.
constexpr double least_step = 1.4;
/// A state that is cropped to the cut of its excitations rises in energy. They rise by about this
/// share of that, since they relax within lists that are longer.
constexpr double cropped_share = 0.6;

} // namespace

int Cuts::most_determinants() const { return static_cast<int>(std::clamp(100 / cut, 1e4, 2e7)); }

double Cuts::for_probability(double full, double probability) const {
  return full * std::sqrt(std::max(full_weight / probability, 1.0));
}

double Cuts::of_propagator(double own) const {
  return std::min(own * propagator_cut / cut, first_cut);
}

SelectedSpace::SelectedSpace(const DeterminantBasis &basis, OneBody one_body, const Cuts &cuts)
    : terms_(basis, one_body), cuts_(cuts),
      configurations_(terms_, std::clamp<std::size_t>(16 * (basis.flavors() + 1), 1024, 32768)),
      stage_cuts_(cuts_between(first_cut, cuts.search_cut)) {}

double SelectedSpace::free_energy() const {
  const auto for_each_state = [&](const auto &visit) {
    for (const auto &[label, sector] : sectors_)
      for (const SelectedState &state : std::span(sector.states).first(sector.n_low))
        visit(sector.images, energy(state) + doubt * state.missing);
  };
  double lowest = infinity, partition = 0;
  for_each_state([&](int, double each) { lowest = std::min(lowest, each); });
  for_each_state([&](int images, double each) {
    partition += images * std::exp(-cuts_.beta * (each - lowest));
  });
  return lowest - std::log(partition) / cuts_.beta;
}

std::vector<double> SelectedSpace::next_cuts(const Sector &sector) const {
  const double step = first_cut / stage_cuts_[0];
  // At T = 0 any state that is still followed may turn out to be a ground state.
  const bool cold = std::isinf(cuts_.beta);
  const double free = cold ? 0 : free_energy();
  std::vector<double> cuts;
  bool grows = false;
  for (const SelectedState &state : std::span(sector.states).first(sector.n_low)) {
    const double height = energy(state) - doubt * state.missing - blur(state.cut) - free;
    const double weight = cold ? infinity : sector.images * std::exp(-cuts_.beta * height);
    const double needed = cuts_.for_probability(cuts_.search_cut, weight);
    cuts.push_back(std::clamp(needed, state.cut / step, state.cut));
    grows = grows || least_step * needed <= state.cut;
  }
  return grows ? cuts : std::vector<double>();
}

Outside SelectedSpace::look_outside(const Sector &sector) const {
  std::vector<const Eigenstate *> within;
  std::vector<double> cuts;
  for (const SelectedState &state : std::span(sector.states).first(sector.n_low)) {
    within.push_back(&state.within_list);
    cuts.push_back(state.cut);
  }
  return {terms_, *sector.states[0].list, within, cuts};
}

Determinants SelectedSpace::grown(const Sector &sector) const {
  const Determinants &list = *sector.states[0].list;
  const Amplitudes amplitudes = terms_.basis().amplitudes();
  std::vector<double> squares(list.size());
  for (int k = 0; k < sector.n_low; ++k) {
    const double factor = std::pow(sector.next_cuts[k], -2);
    for (int i = 0; i < list.size(); ++i)
      squares[i] =
          std::max(squares[i], factor * amplitudes.square(sector.states[k].within_list.vector, i));
  }
  std::vector<Weighted> known;
  known.reserve(list.size());
  for (int i = 0; i < list.size(); ++i) known.push_back({list[i], std::sqrt(squares[i])});
  return select(terms_, known, sector.candidates,
                {sector.states[0].within_list.energy, 1, cuts_.most_determinants()});
}

Outside SelectedSpace::diagonalize(Sector &sector, Determinants list, std::vector<double> cuts,
                                   double ceiling, int most_states) const {
  const Amplitudes amplitudes = terms_.basis().amplitudes();
  const double unit = terms_.unit();
  const double cut = std::ranges::min(cuts);
  const bool first = sector.states.empty();
  const double expected = first ? 0 : doubt * sector.states[0].missing;
  std::vector<Vector> guesses;
  if (!first) {
    sector.states.resize(std::min(count(sector.states), sector.n_low + guards));
    for (SelectedState &state : sector.states)
      guesses.push_back(std::move(state.within_list.vector));
    guesses = amplitudes.moved(guesses, *sector.states[0].list, list);
  }
  const auto window = [&](const Eigenstate &lowest) {
    if (first) return cuts_.window + first_margin * unit;
    const double room = ceiling - (terms_.origin() + lowest.energy - expected);
    // A partner that is dropped never returns.
    const double slack = doubt * expected + blur(cut);
    return room < 0 ? 0 : std::min(room, cuts_.window + doubt * expected) + slack;
  };
  const FastSparse h(terms_.matrix(list), terms_.effort().nanoseconds);
  std::vector<double> tolerances = cuts;
  const double per_cut =
      std::min(residual_per_cut * unit,
               std::max(final_residual * cuts_.lowest, cuts_.tolerance) / cuts_.cut);
  for (double &each : tolerances) each = std::min(each * per_cut, largest_residual * unit);
  auto found = low_states(h, amplitudes.complex, std::move(guesses),
                          {window, most_states, guards, tolerances});
  const double highest = found[0].energy + window(found[0]);
  const auto shared = std::make_shared<const Determinants>(std::move(list));
  sector.states.clear();
  sector.n_low = 0;
  cuts.resize(found.size(), cuts.back());
  for (Eigenstate &state : found) {
    sector.n_low += state.energy <= highest && sector.n_low < most_states ? 1 : 0;
    sector.states.push_back({shared, std::move(state), cuts[sector.states.size()]});
    sector.states.back().rank = count(sector.states) - 1;
  }
  const auto low = std::span(sector.states).first(sector.n_low);
  Outside outside = look_outside(sector);
  double lowest = infinity, upper_bound = infinity;
  for (int k = 0; k < count(low); ++k) {
    low[k].missing = outside.missing()[k];
    lowest = std::min(lowest, energy(low[k]));
    upper_bound = std::min(upper_bound, energy(low[k]) + doubt * low[k].missing);
  }
  sector.lowest = {lowest, upper_bound - lowest + blur(cut)};
  return outside;
}

void SelectedSpace::solve(const Label &label, Determinants list, std::vector<double> cuts,
                          double ceiling) {
  Sector &sector = sectors_.at(label);
  const Outside outside =
      diagonalize(sector, std::move(list), std::move(cuts), ceiling, cuts_.most_states);
  sector.next_cuts = sector.lowest.least() > ceiling ? std::vector<double>() : next_cuts(sector);
  sector.candidates = outside.largest(sector.next_cuts);
}

Estimate SelectedSpace::lowest_energy(const Label &label, double ceiling) {
  if (!sectors_.contains(label)) {
    Determinants seeds(configurations_.lowest(label, n_seeds));
    if (seeds.size() == 0) return {};
    sectors_[label].images = sectors().multiplicity(label);
    solve(label, std::move(seeds), {first_cut}, infinity);
  }
  Sector &sector = sectors_.at(label);
  // The other sectors may have risen since this one was found to be light.
  if (sector.next_cuts.empty()) {
    sector.next_cuts = next_cuts(sector);
    if (!sector.next_cuts.empty())
      sector.candidates = look_outside(sector).largest(sector.next_cuts);
  }
  const double finest = (1 - 1e-9) * stage_cuts_.at(sector.stage++);
  while (!sector.next_cuts.empty() && std::ranges::min(sector.next_cuts) >= finest)
    solve(label, grown(sector), sector.next_cuts, ceiling);
  const Estimate lowest = sector.lowest;
  if (lowest.least() > ceiling) sectors_.erase(label);
  return lowest;
}

SectorStates SelectedSpace::states_below(const Label &label, double ceiling, bool /*unique*/) {
  Sector &sector = sectors_.at(label);
  if (cuts_.search_cut > cuts_.cut) sector.searched = sector.states;
  sector.states.resize(sector.n_low);
  std::erase_if(sector.states, [&](const SelectedState &state) { return energy(state) > ceiling; });
  std::ranges::stable_sort(sector.states, {},
                           [&](const SelectedState &state) { return energy(state); });
  sector.n_low = count(sector.states);
  SectorStates found{{}, sector.n_low == cuts_.most_states};
  for (SelectedState &state : sector.states) {
    found.energies.push_back(energy(state));
    state = pruned(state, state.cut);
  }
  return found;
}

std::vector<SelectedState> SelectedSpace::refined(std::vector<SelectedState> states, int n,
                                                  double cut) const {
  const double coarse = states[n - 1].cut;
  Sector sector;
  sector.states = std::move(states);
  sector.n_low = n;
  Outside outside = look_outside(sector);
  for (const double next : cuts_between(coarse, cut)) {
    sector.next_cuts.assign(sector.n_low, next);
    sector.candidates = outside.largest(sector.next_cuts);
    outside = diagonalize(sector, grown(sector), sector.next_cuts, infinity, n);
  }
  sector.states.resize(sector.n_low);
  return std::move(sector.states);
}

void SelectedSpace::prepare(const Label &label, const std::map<int, double> &states) {
  Sector &sector = sectors_.at(label);
  int n = 0;
  double cut = first_cut;
  for (const auto &[index, probability] : states) {
    n = std::max(n, sector.states[index].rank + 1);
    cut = std::min(cut, cuts_.for_probability(cuts_.cut, probability));
  }
  if (!sector.searched.empty() && least_step * cut <= sector.searched[n - 1].cut) {
    const auto finer = refined(std::move(sector.searched), n, cut);
    for (const auto &[index, probability] : states) {
      SelectedState &state = sector.states[index];
      // One that has left the window stays as it is.
      if (state.rank < count(finer)) state = pruned(finer[state.rank], cut);
    }
  }
  for (const auto &[index, probability] : states) set_origin(sector.states[index]);
}

SelectedState SelectedSpace::pruned(const SelectedState &state, double cut) const {
  const Amplitudes amplitudes = terms_.basis().amplitudes();
  const Vector &x = state.within_list.vector;
  double largest = 0;
  for (int i = 0; i < state.list->size(); ++i) largest = std::max(largest, amplitudes.square(x, i));
  std::vector<int> places;
  for (int i = 0; i < state.list->size(); ++i)
    if (amplitudes.square(x, i) >= std::min(cut * cut, largest / 16)) places.push_back(i);
  std::vector<Bits> list;
  Vector rest = amplitudes.zeros(count(places));
  for (const int i : places) {
    amplitudes.add(rest, count(list), amplitudes.get(x, i));
    list.push_back((*state.list)[i]);
  }
  scale(1 / norm(rest), rest);
  return {std::make_shared<const Determinants>(std::move(list)),
          {state.within_list.energy, std::move(rest)},
          state.cut,
          state.missing,
          state.origin,
          state.rank};
}

void SelectedSpace::set_origin(SelectedState &state) const {
  const SelectedState cropped = pruned(state, cuts_.of_propagator(state.cut));
  const FastSparse h(terms_.matrix(*cropped.list), terms_.effort().nanoseconds);
  const Vector &x = cropped.within_list.vector;
  state.origin = std::lerp(state.within_list.energy - state.missing, dot(x, h * x), cropped_share);
}

Complex SelectedSpace::density(const SelectedState &state, int a, int b) const {
  const Amplitudes amplitudes = terms_.basis().amplitudes();
  const Determinants &list = *state.list;
  const Vector &x = state.within_list.vector;
  Complex sum = 0;
  for (int k = 0; k < list.size(); ++k) {
    const Bits rest = list[k] ^ bit(b);
    const double sign = ladder_sign(list[k], b, false) * ladder_sign(rest, a, true);
    if (sign == 0) continue;
    if (const int image = list.find(rest | bit(a)); image >= 0)
      sum += sign * std::conj(amplitudes.get(x, image)) * amplitudes.get(x, k);
  }
  return sum;
}

Occupations SelectedSpace::occupations(const StateId &id) {
  const SelectedState &state = (*this)[id];
  const Structure &s = structure();
  const int n = s.n_flavors;
  std::vector<double> weights(terms_.basis().flavors() + 1);
  for (int k = 0; k < state.list->size(); ++k)
    weights[(*state.list)[k] & terms_.basis().flavors()] +=
        terms_.basis().amplitudes().square(state.within_list.vector, k);
  const auto chance_of = [&](Bits filled) {
    double sum = 0;
    for (Bits filling = filled; filling < weights.size(); filling = (filling + 1) | filled)
      sum += weights[filling];
    return sum;
  };
  Occupations result{std::vector<Complex>(static_cast<std::size_t>(n) * n), {}};
  for (const auto &equal : s.equal_channels)
    for (const Channel &channel : equal)
      for (const int a : channel)
        for (const int b : channel)
          result.density[a * n + b] = a == b ? chance_of(bit(a)) : density(state, a, b);
  for (const auto &[a, b] : s.pairs) result.pairs.push_back(chance_of(bit(a) | bit(b)));
  return result;
}

double SelectedSpace::interaction_energy(const StateId &id) {
  const DeterminantBasis &basis = terms_.basis();
  const Amplitudes amplitudes = basis.amplitudes();
  const Determinants &list = *(*this)[id].list;
  const Vector &x = (*this)[id].within_list.vector;
  double sum = 0;
  for (int k = 0; k < list.size(); ++k) {
    const Bits filling = list[k] & basis.flavors();
    sum += basis.diagonal(filling) * amplitudes.square(x, k);
    for (const Transition &t : basis.transitions(filling)) {
      if (t.to > filling) break;
      if (const int image = list.find(list[k] ^ filling ^ t.to); image >= 0)
        sum += 2 * (std::conj(amplitudes.get(x, image)) * t.value * amplitudes.get(x, k)).real();
    }
  }
  return sum;
}

Perturbed SelectedSpace::perturb(const StateId &id, std::span<const Bilinear> terms) {
  const bool stays = target(id.label, terms.front()) == id.label;
  return select_perturbation(terms_, (*this)[id], terms, stays, cuts_);
}

Excited SelectedSpace::excite(const Excitation &excitation) {
  return select_excitation(terms_, (*this)[excitation.state], *excitation.channel,
                           excitation.creates, cuts_);
}

} // namespace triqs_ded
