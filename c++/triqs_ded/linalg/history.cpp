#include "history.hpp"

namespace triqs_ded {
namespace {

/// 32 MB, for all the runs of a thread: a search holds one open in each low sector. They belong to
/// one model, so whether a run keeps its basis does not depend on the other models.
constexpr std::size_t most_elements = std::size_t{1} << 23;
thread_local std::size_t kept_elements = 0;

/// Memory that goes back to the system after each run has to be mapped anew for the next, which
/// costs as much as the history saves. So each thread holds on to it.
struct Spare {
  std::vector<Singles> vectors;
  std::size_t elements = 0;
};
thread_local Spare spare;

} // namespace

void History::keep(const Vector &x, double factor) {
  if (kept_elements + x.size() > most_elements) give_up();
  if (!whole_) return;
  Singles kept;
  if (!spare.vectors.empty()) {
    kept = std::move(spare.vectors.back());
    spare.vectors.pop_back();
    spare.elements -= kept.capacity();
  }
  if (kept.capacity() < x.size()) kept = Singles(x.size());
  kept.resize(x.size());
  kernels().to_single(factor, x.data(), kept.data(), x.size());
  vectors_.push_back(std::move(kept));
  kept_elements += x.size();
}

void History::give_up() {
  for (; !vectors_.empty(); vectors_.pop_back()) {
    Singles &vector = vectors_.back();
    kept_elements -= vector.size();
    if (spare.elements + vector.capacity() > most_elements) continue;
    spare.elements += vector.capacity();
    spare.vectors.push_back(std::move(vector));
  }
  whole_ = false;
}

} // namespace triqs_ded
