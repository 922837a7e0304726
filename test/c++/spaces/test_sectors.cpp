#include "testing.hpp"

#include <triqs_ded/spaces/determinants/complete_space.hpp>

#include <set>

using namespace triqs_ded;
using namespace triqs_ded::testing;

namespace {

/// The counts are those of two orbitals, with the up spins first.
void check_labels() {
  const Sectors sectors(Model(2, 4, 2.0, 0).structure), free(Model(2, 4, 0.0, 0).structure);
  std::vector<Label> all;
  all.reserve(81);
  for (int k = 0; k < 81; ++k) {
    Label &counts = all.emplace_back();
    for (int c = 0, rest = k; c < 4; ++c, rest /= 3)
      counts[c] = static_cast<std::int16_t>(rest % 3);
  }
  const auto conserved = [](const Label &n) {
    return std::array{n[0] + n[1], n[2] + n[3], (n[0] + n[2]) % 2};
  };
  for (const Label &a : all) {
    const Label label = sectors.label(a), flipped = sectors.label({a[2], a[3], a[0], a[1]});
    check(sectors.label(label) == label && particles(label) == particles(a), "a label is a count");
    check(free.label(a) == a, "without an interaction each count is conserved");
    check(sectors.image(label, 1) == flipped, "the image has the spins exchanged");
    check(sectors.representative(label) == sectors.representative(flipped), "one stands for both");
    check(sectors.multiplicity(label) == (label == flipped ? 1 : 2), "the images are counted");
    check(sectors.shifted(sectors.shifted(label, 3, -1), 3, 1) == label, "a shift can be undone");
    for (const Label &b : all)
      check((label == sectors.label(b)) == (conserved(a) == conserved(b)),
            "Kanamori's interaction conserves the spins and a parity, and no more");
  }
  const auto &labels = sectors.impurity_labels();
  check(labels.size() == 14 && std::set(labels.begin(), labels.end()).size() == 14,
        "the 16 fillings lie in 14 sectors");
  check(labels[sectors.impurity_label(0b1101)] == sectors.label({1, 0, 1, 1}), "bits are flavors");
}

void check_added_moves() {
  const Sectors sectors(Model(1, 2, 2.0, 0).structure, {Label{4, -4}, Label{-6, 6}});
  check(sectors.label({3, 0}) == sectors.label({1, 2}), "moves combine to their common divisor");
  check(sectors.label({3, 0}) != sectors.label({2, 1}), "and to no less");
}

/// The sectors of determinants hold each state once, and H is symmetric in each.
void check_complete_space(bool complex) {
  Model model(2, 4, 2.0, 1);
  if (complex) model.make_complex();
  const DeterminantBasis basis(model.structure);
  CompleteSpace space(basis, model.h, 1e-11);
  std::set<Label> labels;
  for (unsigned bits = 0; bits < 256; ++bits) {
    Label counts{};
    for (int mode = 0; mode < 8; ++mode)
      if ((bits >> mode & 1U) != 0) ++counts[model.structure.cluster[mode]];
    labels.insert(basis.sectors().label(counts));
  }
  int components = 0;
  for (const Label &label : labels) {
    const auto h = space.hamiltonian(label);
    components += h->dimension();
    const Vector x = random_vector(*h, 0), y = random_vector(*h, 1);
    check_close(dot(x, *h * y), dot(y, *h * x), 1e-11, "H is symmetric");
    if (complex) check_close(distance(*h * times_i(x), times_i(*h * x)), 0, 1e-11, "H is linear");
  }
  check(components == (complex ? 512 : 256), "the sectors hold every state");
  check(!space.has_states(basis.sectors().label({5, 0, 0, 0})), "an overfull sector is empty");
  check(!space.has_states(basis.sectors().label({-1, 0, 0, 0})), "so is a negative one");
}

} // namespace

int main() {
  check_labels();
  check_added_moves();
  check_complete_space(false);
  check_complete_space(true);
  Structure joined = Model(1, 2, 2.0, 0).structure;
  joined.equal_channels = {{{0, 1}}};
  check_throws<std::invalid_argument>([&] { return Sectors(joined); },
                                      "a channel cannot join conserved spins");
}
