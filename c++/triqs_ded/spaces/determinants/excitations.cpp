#include "excitations.hpp"

#include <algorithm>
#include <optional>

namespace triqs_ded {
namespace {

/// Shorter lists guide the selection, with these multiples of the cut. The first comes from the
/// start vectors, and the second finds the low states to which they lead.
constexpr std::array<double, 2> guide_cuts{6, 3};
/// How much the amplitudes count beside those of the start vectors: at the lowest frequency, where
/// Sigma converges last, and in the band.
constexpr std::array<double, 2> emphasis{3.5, 0.5};
/// The correction vectors only guide the selection, so they may be rough.
constexpr double rough = 0.02;
constexpr int most_steps = 60;
/// A vector that is nearly a combination of the others is magnified by at most its inverse.
constexpr double nearly_dependent = 0.05;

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
      for (const Transition &t : *commutator)
        add(n + a, bits ^ filling ^ t.to, t.value * amplitude);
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
      const double along = dot(u, real) + dot(v, imaginary),
                   across = dot(u, imaginary) - dot(v, real);
      update_dot(1, real, -along, u, across, v, real);
      update_dot(1, imaginary, -along, v, -across, u, imaginary);
    }
    const double length =
        std::max(std::hypot(norm(real), norm(imaginary)), nearly_dependent * original);
    for (Vector *part : {&real, &imaginary}) scale(length > 0 ? 1 / length : 0, *part);
  }
}

/// Combinations of the start vectors that are of like size: the part of q along d adds nothing to
/// their span, and may be much the larger.
std::vector<Vector> balanced(std::vector<Vector> vectors, double unit) {
  const int n = count(vectors) / 2;
  for (int a = 0; a < n; ++a) {
    if (const double square = dot(vectors[a], vectors[a]); square > 0)
      axpy(-dot(vectors[a], vectors[n + a]) / square, vectors[a], vectors[n + a]);
    scale(1 / unit, vectors[n + a]);
  }
  return vectors;
}

void append_weighted(const Determinants &list, const std::vector<double> &squares,
                     std::vector<Weighted> &weighted) {
  for (int i = 0; i < list.size(); ++i) weighted.push_back({list[i], std::sqrt(squares[i])});
}

std::vector<double> largest_squares(std::vector<std::vector<CorrectionVector>> corrections,
                                    Amplitudes amplitudes, int size, double strength) {
  std::vector<double> squares(size);
  for (int k = 0; k < count(corrections); ++k) {
    orthonormalize(corrections[k]);
    const double weight = std::pow(strength * emphasis[k], 2);
    for (const auto &[real, imaginary] : corrections[k])
      for (int i = 0; i < size; ++i)
        squares[i] = std::max(
            squares[i], weight * (amplitudes.square(real, i) + amplitudes.square(imaginary, i)));
  }
  return squares;
}

/// Grows a list for the resolvent of the start vectors. The `guides` span the same space.
Excited select_from(const Terms &terms, const SelectedState &state, const StartVectors &start,
                    const std::vector<Vector> &guides, const Cuts &cuts) {
  const Amplitudes amplitudes = terms.basis().amplitudes();
  const double energy = state.origin, cut = cuts.of_propagator(state.cut);
  terms.effort().nanoseconds += 300.0 * start.list.size();
  double strength = 0;
  std::vector<double> squares(start.list.size());
  for (const Vector &x : guides) {
    strength = std::max(strength, std::min(1.0, 2 * norm(x)));
    for (int i = 0; i < count(squares); ++i)
      squares[i] = std::max(squares[i], amplitudes.square(x, i));
  }
  if (strength < state.cut) return {};

  std::vector<Probe> probes;
  for (const Complex z : {Complex(0, cuts.lowest), cuts.band * Complex(1, 0.3)})
    probes.push_back({energy + z, rough / z.imag()});
  std::vector<Weighted> known;
  append_weighted(start.list, squares, known);
  const int n_start = count(known);
  const auto list_at = [&](double factor) {
    return select(terms, {}, known, {energy, factor * cut, cuts.most_determinants()});
  };
  for (const double factor : guide_cuts) {
    const Determinants list = list_at(factor);
    const FastSparse h(terms.matrix(list), terms.effort().nanoseconds);
    auto corrections =
        correction_vectors(h, amplitudes.moved(guides, start.list, list), probes, most_steps);
    known.resize(n_start);
    append_weighted(
        list, largest_squares(std::move(corrections), amplitudes, list.size(), strength), known);
  }
  const Determinants list = list_at(1);
  auto h = std::make_unique<FastSparse>(terms.matrix(list), terms.effort().nanoseconds);
  return {std::make_shared<Eigensolver>(std::move(h), cuts.tolerance),
          amplitudes.moved(start.vectors, start.list, list), energy};
}

} // namespace

Excited select_excitation(const Terms &terms, const SelectedState &state, const Channel &channel,
                          bool creates, const Cuts &cuts) {
  const StartVectors start = start_vectors(terms.basis(), state, channel, creates);
  const auto guides = balanced(start.vectors, terms.basis().interaction_scale());
  return select_from(terms, state, start, guides, cuts);
}

Perturbed select_perturbation(const Terms &terms, const SelectedState &state,
                              std::span<const Bilinear> bilinears, bool stays, const Cuts &cuts) {
  const Amplitudes amplitudes = terms.basis().amplitudes();
  StartVectors start{stays ? *state.list : Determinants(), {}};
  std::vector<std::pair<int, Complex>> images;
  for (const auto &[left, right, value] : bilinears)
    for (int i = 0; i < state.list->size(); ++i) {
      const Bits bits = (*state.list)[i], between = bits ^ bit(right.flavor);
      const double sign = ladder_sign(bits, right.flavor, right.creates) *
                          ladder_sign(between, left.flavor, left.creates);
      if (sign != 0)
        images.emplace_back(start.list.insert(between ^ bit(left.flavor)),
                            sign * value * amplitudes.get(state.within_list.vector, i));
    }
  if (images.empty()) return {};
  Vector &image = start.vectors.emplace_back(amplitudes.zeros(start.list.size()));
  for (const auto &[i, value] : images) amplitudes.add(image, i, value);
  Complex mean = 0;
  if (stays) {
    Vector own = state.within_list.vector;
    own.resize(image.size());
    mean = project_out(own, image, amplitudes.complex);
  }
  return {select_from(terms, state, start, start.vectors, cuts), mean};
}

} // namespace triqs_ded
