#include "history.hpp"

namespace triqs_ded {
namespace {

/// 16 MB, for one run.
constexpr std::size_t most_elements = std::size_t{1} << 22;

/// Memory that goes back to the system after each run has to be mapped anew for the next, which
/// costs as much as the history saves. So each thread holds on to that of one long run.
struct Spare {
  std::vector<Singles> vectors;
  std::size_t elements = 0;
};
thread_local Spare spare;

} // namespace

void History::keep(const Vector &x, double factor) {
  if ((vectors_.size() + 1) * x.size() > most_elements) give_up();
  if (!whole_) return;
  Singles &kept = vectors_.emplace_back();
  if (!spare.vectors.empty()) {
    kept = std::move(spare.vectors.back());
    spare.vectors.pop_back();
    spare.elements -= kept.capacity();
  }
  // It never shrinks, since growing back would fill it with zeros.
  if (kept.size() < x.size()) kept = Singles(x.size());
  kernels().to_single(factor, x.data(), kept.data(), x.size());
}

void History::give_up() {
  for (; !vectors_.empty(); vectors_.pop_back()) {
    Singles &vector = vectors_.back();
    if (spare.elements + vector.capacity() > most_elements) break;
    spare.elements += vector.capacity();
    spare.vectors.push_back(std::move(vector));
  }
  vectors_.clear();
  whole_ = false;
}

} // namespace triqs_ded
