#include "terms.hpp"

#include <triqs_ded/linalg/cancel.hpp>

#include <algorithm>

namespace triqs_ded {

Terms::Terms(const DeterminantBasis &basis, OneBody one_body) : basis_(&basis) {
  const int n = basis.structure().n_modes();
  level_sums_.resize((n + 7) / 8);
  for (int i = 0; i < n; ++i) {
    levels_.push_back(one_body[i * n + i].real());
    for (int byte = 0; byte < 256; ++byte)
      if ((byte >> i % 8 & 1) != 0) level_sums_[i / 8][byte] += levels_[i];
  }
  for (int i = 0; i < n; ++i)
    for (int j = i + 1; j < n; ++j)
      if (const Complex value = one_body[j * n + i]; value != 0.0)
        hops_.push_back({bit(i) | bit(j), bit(i), bit(j) - 2 * bit(i), value,
                         static_cast<float>(levels_[j] - levels_[i]),
                         static_cast<float>(std::abs(value))});
  std::ranges::stable_sort(hops_, std::greater(), &Hop::size);
  tabulate_ends(n);
  bool interacts = false;
  basis.structure().for_each_term([&](int, int, int, int) { interacts = true; });
  if (interacts) unit_ = basis.interaction_scale();
  for (int i = 0; i < n * n && !interacts; ++i) unit_ = std::max(unit_, std::abs(one_body[i]));
  if (unit_ == 0) unit_ = 1;
  for (Bits filling = 0; filling <= basis.flavors(); ++filling)
    impurity_energies_.push_back(diagonal(filling));
  origin_ = std::ranges::min(impurity_energies_);
  for (int i = basis.structure().n_flavors; i < n; ++i) origin_ += std::min(levels_[i], 0.0);
}

void Terms::tabulate_ends(int n_modes) {
  const int n_bytes = (n_modes + 7) / 8;
  ends_.resize((hops_.size() + hops_in_a_word - 1) / hops_in_a_word * n_bytes);
  for (int k = 0; k < count(hops_); ++k)
    for (const auto end : {&Ends::lower, &Ends::upper}) {
      const Hop &hop = hops_[k];
      const int mode = std::countr_zero(end == &Ends::lower ? hop.lower : hop.ends ^ hop.lower);
      auto &table = ends_[k / hops_in_a_word * n_bytes + mode / 8];
      for (int byte = 0; byte < 256; ++byte)
        if ((byte >> mode % 8 & 1) != 0) table[byte].*end |= bit(k % hops_in_a_word);
    }
}

Terms::Ends Terms::filled_ends(Bits bits, int first) const {
  Ends filled;
  const std::size_t n_bytes = level_sums_.size();
  for (const auto &table : std::span(ends_).subspan(first / hops_in_a_word * n_bytes, n_bytes)) {
    filled.lower |= table[bits & 255].lower;
    filled.upper |= table[bits & 255].upper;
    bits >>= 8;
  }
  return filled;
}

double Terms::diagonal(Bits bits) const {
  double sum = basis_->diagonal(bits & basis_->flavors()) - origin_;
  for (const auto &sums : level_sums_) {
    sum += sums[bits & 255];
    bits >>= 8;
  }
  return sum;
}

std::span<const Neighbour> Terms::neighbours(Bits bits, double least,
                                             std::vector<Neighbour> &buffer) const {
  const Bits flavors = basis_->flavors(), filling = bits & flavors;
  const auto &transitions = basis_->transitions(filling);
  if (buffer.size() < hops_.size() + transitions.size())
    buffer.resize(hops_.size() + transitions.size());
  const double interaction = basis_->diagonal(filling);
  std::size_t n = 0;
  for (int first = 0; first < count(hops_); first += hops_in_a_word) {
    const auto [lower, upper] = filled_ends(bits, first);
    for (Bits allowed = lower ^ upper; allowed != 0; allowed &= allowed - 1) {
      const Hop &hop = hops_[first + std::countr_zero(allowed)];
      if (hop.size < least) break;
      const Bits image = bits ^ hop.ends;
      const double direction = 1.0 - 2.0 * static_cast<int>((bits & hop.lower) == 0);
      const double sign = parity_sign(bits & hop.between);
      const double change = basis_->diagonal(image & flavors) - interaction;
      buffer[n++] = {image,
                     {static_cast<float>(sign * hop.value.real()),
                      static_cast<float>(sign * direction * hop.value.imag())},
                     static_cast<float>(direction * hop.rise + change)};
    }
  }
  for (const Transition &t : transitions) {
    buffer[n] = {bits ^ filling ^ t.to, static_cast<std::complex<float>>(t.value),
                 static_cast<float>(impurity_energies_[t.to] - impurity_energies_[filling])};
    n += static_cast<std::size_t>(std::norm(t.value) >= least * least);
  }
  effort_.nanoseconds += 60.0 + 25.0 * n;
  return std::span(buffer).first(n);
}

SparseElements Terms::matrix(const Determinants &list) const {
  const bool complex = basis_->structure().complex;
  SparseElements elements;
  elements.entries.reserve(static_cast<std::size_t>(list.size()) * (complex ? 24 : 10));
  const auto add = [&](int row, int column, Complex value) {
    if (!complex) return elements.entries.push_back({row, column, value.real()});
    if (value.real() != 0)
      for (const int part : {0, 1})
        elements.entries.push_back({2 * row + part, 2 * column + part, value.real()});
    if (value.imag() == 0) return;
    elements.entries.push_back({2 * row + 1, 2 * column, value.imag()});
    elements.entries.push_back({2 * row, 2 * column + 1, -value.imag()});
  };
  std::vector<const Hop *> listed(hops_.size());
  for (int i = 0; i < list.size(); ++i) {
    if (i % 4096 == 0) stop_if_cancelled();
    const Bits bits = list[i], filling = bits & basis_->flavors();
    elements.diagonal.insert(elements.diagonal.end(), complex ? 2 : 1, diagonal(bits));
    std::size_t likely = 0;
    // Whether an image is listed cannot be predicted, so each is written and only some are kept.
    for (int first = 0; first < count(hops_); first += hops_in_a_word) {
      const auto [lower, upper] = filled_ends(bits, first);
      for (Bits upwards = lower & ~upper; upwards != 0; upwards &= upwards - 1) {
        const Hop *hop = listed[likely] = &hops_[first + std::countr_zero(upwards)];
        likely += static_cast<std::size_t>(list.may_hold(bits ^ hop->ends));
      }
    }
    for (const Hop *hop : std::span(listed).first(likely))
      if (const int j = list.find(bits ^ hop->ends); j >= 0)
        add(j, i, parity_sign(bits & hop->between) * hop->value);
    const auto &transitions = basis_->transitions(filling);
    for (auto t = transitions.rbegin(); t != transitions.rend() && t->to > filling; ++t)
      if (const Bits image = bits ^ filling ^ t->to; list.may_hold(image))
        if (const int j = list.find(image); j >= 0) add(j, i, t->value);
  }
  effort_.nanoseconds +=
      (200.0 + 2.0 * count(hops_)) * list.size() + 30.0 * count(elements.entries);
  effort_.longest_list = std::max(effort_.longest_list, list.size());
  return elements;
}

} // namespace triqs_ded
