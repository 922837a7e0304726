#include "excitations.hpp"

#include <algorithm>
#include <optional>
#include <cstdio>

namespace triqs_ded {
namespace {

constexpr double work_per_determinant = 300;

struct StartVectors {
  Determinants list;
  std::vector<Vector> vectors;
};

/// d and q on the state, for each flavor, with every determinant that they reach.
StartVectors start_vectors(const DeterminantBasis &basis, const SelectedState &state,
                           const Channel &channel, bool creates) {
  const Amplitudes amplitudes = basis.amplitudes();
  const int n = count(channel);
  StartVectors start{{}, std::vector<Vector>(2 * channel.size())};
  const auto add = [&](int which, Bits bits, Complex value) {
    const int i = start.list.insert(bits);
    Vector &x = start.vectors[which];
    if (amplitudes.components(i) >= count(x)) x.resize(amplitudes.components(2 * i + 2));
    amplitudes.add(x, i, value);
  };
  for (int a = 0; a < n; ++a) {
    std::vector<std::optional<std::vector<Transition>>> commutators(basis.flavors() + 1);
    for (int i = 0; i < state.list->size(); ++i) {
      const Bits bits = (*state.list)[i], filling = bits & basis.flavors();
      const Complex amplitude = amplitudes.get(state.within_list.vector, i);
      if (const double sign = ladder_sign(bits, channel[a], creates); sign != 0)
        add(a, bits ^ bit(channel[a]), sign * amplitude);
      auto &commutator = commutators[filling];
      if (!commutator) commutator = basis.commutator(channel[a], creates, filling);
      for (const Transition &t : *commutator) add(n + a, bits ^ filling ^ t.to, t.value * amplitude);
    }
  }
  for (Vector &x : start.vectors) x.resize(padded(amplitudes.components(start.list.size())));
  return start;
}

/// Orthonormalizes them: the later ones then show what the first would hide, such as the states of
/// three quasiparticles beside the pole of one.
void orthonormalize(std::vector<CorrectionVector> &vectors) {
  for (int a = 0; a < count(vectors); ++a) {
    auto &[real, imaginary] = vectors[a];
    const double original = std::hypot(norm(real), norm(imaginary));
    for (const auto &[u, v] : std::span(vectors).first(a)) {
      const double along = dot(u, real) + dot(v, imaginary), across = dot(u, imaginary) - dot(v, real);
      update_dot(1, real, -along, u, across, v, real);
      update_dot(1, imaginary, -along, v, -across, u, imaginary);
    }
    const double length = std::max(std::hypot(norm(real), norm(imaginary)), TUNE("FLOOR", 0.1) * original);
    for (Vector *part : {&real, &imaginary}) scale(length > 0 ? 1 / length : 0, *part);
  }
}

} // namespace

Excited select_excitation(const Terms &terms, const SelectedState &state, const Channel &channel,
                          bool creates, const Cuts &cuts, double &work) {
  const Amplitudes amplitudes = terms.basis().amplitudes();
  const double unit = terms.basis().structure().interaction_scale();
  const double energy = state.within_list.energy;
  const int n = count(channel);
  const StartVectors start = start_vectors(terms.basis(), state, channel, creates);

  // The part of q along d adds nothing to the span, and may be much the larger.
  std::vector<Vector> guides = start.vectors;
  double strength = 0;
  for (int a = 0; a < n; ++a) {
    if (const double square = dot(guides[a], guides[a]); square > 0)
      axpy(-dot(guides[a], guides[n + a]) / square, guides[a], guides[n + a]);
    scale(1 / unit, guides[n + a]);
    strength = std::max({strength, norm(guides[a]), norm(guides[n + a])});
  }
  if (strength < cuts.cut) return {};
  strength = std::min(1.0, 2 * strength);
  std::vector<Weighted> from_start;
  double largest = 0;
  for (int i = 0; i < start.list.size(); ++i) {
    double square = 0;
    for (const Vector &x : guides) square = std::max(square, amplitudes.square(x, i));
    from_start.push_back({start.list[i], TUNE("WS", 1) * std::sqrt(square)});
    largest = std::max(largest, from_start.back().amplitude);
  }

  const std::array<Complex, 3> frequencies{
      {{0, cuts.lowest}, {0, std::sqrt(cuts.lowest * cuts.band)}, {cuts.band, 0.3 * cuts.band}}};
  const std::array<double, 3> emphasis{TUNE("W0", 1), TUNE("W1", 1), TUNE("W2", 0.5)};
  std::vector<Probe> probes;
  for (const Complex z : frequencies) probes.push_back({energy + z, TUNE("CTOL", 0.02) / z.imag()});

  std::vector<Weighted> known = from_start;
  Vector low; Determinants lowlist;
  for (const double cut : cuts_between(std::max(TUNE("XFIRST", 0.02), cuts.cut), cuts.cut)) {
    const Determinants list = select(terms, known, energy, std::min(cut, largest / 4), cuts.most_determinants());
    work += work_per_determinant * list.size();
    auto h = std::make_unique<FastSparse>(terms.matrix(list), work);
    if (cut == cuts.cut) {
      if (TUNE("LOG", 0) > 0) std::printf("excited dets %d work %.3g\n", list.size(), work);
      return {std::make_shared<Eigensolver>(std::move(h), cuts.tolerance),
              amplitudes.moved(start.vectors, start.list, list), energy - TUNE("SHIFT", 0) * state.missing};
    }
    auto corrections = correction_vectors(*h, amplitudes.moved(guides, start.list, list), probes, TUNE("CSTEPS", 60));
    std::vector<double> squares(list.size());
    for (int k = 0; k < count(probes); ++k) {
      orthonormalize(corrections[k]);
      const double weight = std::pow(strength * emphasis[k], 2);
      for (const auto &[real, imaginary] : corrections[k])
        for (int i = 0; i < list.size(); ++i)
          squares[i] = std::max(squares[i], weight * (amplitudes.square(real, i) + amplitudes.square(imaginary, i)));
    }
    known = from_start;
    for (int i = 0; i < list.size(); ++i) known.push_back({list[i], std::sqrt(squares[i])});
  }
  return {};
}

} // namespace triqs_ded
