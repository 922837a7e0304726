#include "testing.hpp"

#include <triqs_ded/linalg/pair_lanczos.hpp>
#include <triqs_ded/spaces/product/symmetric_hamiltonian.hpp>

using namespace triqs_ded;
using namespace triqs_ded::testing;

namespace {

void check_pair_product(const Hamiltonian &h, const Vector &x, const Vector &y) {
  const auto single = h.for_pairs();
  const auto shifted = [&](const Vector &v) {
    Vector image = h * v;
    axpy(-single->origin, v, image);
    scale(1 / single->unit, image);
    return image;
  };
  const Singles expected = SinglePairs::join(shifted(x), shifted(y));
  Singles found(expected.size());
  single->apply(SinglePairs::join(x, y), found);
  for (int i = 0; i < count(found); ++i)
    check_close(found[i], expected[i], 1e-6, "the product of a pair equals two single products");
}

/// Without an interaction, [H, d+_0] = sum of h_k0 c+_k, so <x| d_0 [H, d+_0] |x> and its partner
/// add up to h_00. With one, H is still symmetric.
void check_sector(const ProductModel &model, const Sector &sector) {
  const HilbertSpace &space = model.space;
  Random random(2);
  const Hamiltonian h(space, sector, model.one_body());
  const Vector x = random_vector(sector, random), y = random_vector(sector, random);
  check_close(dot(x, h * y), dot(y, h * x), 1e-9, "H is symmetric");
  if (sector.dimension > 1) check_pair_product(h, x, y);
  if (space.model().opposite_spin(0, 0, 0, 0) != 0) return;
  for (const int spin : {up, down}) {
    double moment = 0, weight = 0;
    for (const bool creates : {true, false}) {
      const SpinLadder ladder{spin, 0, creates};
      const Vector moved = space.apply(ladder, sector, x);
      Vector commutator =
          Hamiltonian(space, space.target(sector, ladder), model.one_body()) * moved;
      axpy(-1, space.apply(ladder, sector, h * x), commutator);
      moment += (creates ? 1 : -1) * dot(moved, commutator);
      weight += dot(moved, moved);
    }
    check_close(weight, dot(x, x), 1e-9, "{d, d+} = 1");
    check_close(moment, model.h[0] * weight, 1e-8, "{d, [H, d+]} is the level");
  }
}

void check_symmetric_product(int n_sites) {
  const ProductModel model(Model(1, n_sites, 2.0, 3));
  const HilbertSpace &space = model.space;
  const Sector &sector = space.sector({{n_sites / 2, n_sites / 2}, 0});
  const Tile &tile = sector.tiles[0];
  Random random(4);
  Vector x = random_vector(sector, random);
  for (int i = 0; i < tile.rows; ++i)
    for (int j = 0; j < i; ++j) x[tile.row(i) + j] = x[tile.row(j) + i];
  const SymmetricHamiltonian symmetric(space, sector, model.one_body());
  check_close(norm(symmetric.folded(x)), norm(x), 1e-11, "folding keeps the length");
  const Vector image = symmetric * symmetric.folded(x);
  Vector difference = symmetric.unfolded(image);
  check_close(norm(image), norm(difference), 1e-10, "the padding of the image is zero");
  axpy(-1, Hamiltonian(space, sector, model.one_body()) * x, difference);
  check_close(norm(difference), 0, 1e-11, "the symmetric product equals the general one");
}

} // namespace

int main() {
  for (const auto &[n, n_sites] : {std::pair{1, 8}, {2, 6}, {3, 7}})
    for (const double u : {0.0, 2.0}) {
      ProductModel model(Model(n, n_sites, u, 1));
      model.h[0] -= 0.3;
      const HilbertSpace &space = model.space;
      check(space.n_parities() == 1 << (n - 1), "each orbital has its parity");
      int states = 0;
      for (int ups = 0; ups <= n_sites; ++ups)
        for (int downs = 0; downs <= n_sites; ++downs)
          for (int parity = 0; parity < space.n_parities(); ++parity) {
            const Sector &sector = space.sector({{ups, downs}, parity});
            states += sector.dimension;
            check_sector(model, sector);
          }
      check(states == 1 << 2 * n_sites, "the sectors hold every state");
    }
  for (const int n_sites : {2, 5, 8, 9}) check_symmetric_product(n_sites);
}
