// The error network's two ends on the CPU. On a GPU its ONNX graph does the same, and a test holds them equal.

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <vector>

#if defined(__x86_64__)
#define ENTRY extern "C" __attribute__((visibility("default"), flatten, target_clones("avx512f", "avx2", "default")))
#else
#define ENTRY extern "C" __attribute__((visibility("default"), flatten))
#endif

namespace {

constexpr int FEATURES = 7, SIZES = 12, CLASSES = 2 * SIZES - 1, EXACT = SIZES - 1, BLOCK = 128;
constexpr float LARGEST_LOGIT = 88, SMALLEST_LOGIT = -87;

float squash(float value, float scale) { return std::fabs(value) / (std::fabs(value) + scale); }

// Folded planes have a row of zeros above and below, and then each plane's even and odd rows as two planes.
float* folded_row(float* planes, int plane, int row, int height, int width) {
  return planes + (std::ptrdiff_t(2 * plane + (row + 1) % 2) * (height / 2 + 1) + (row + 1) / 2) * width;
}

// To within 3e-7 of its value, in a form that the compiler can vectorise.
float exponential(float x) {
  const float clamped = std::min(LARGEST_LOGIT, std::max(SMALLEST_LOGIT, x));
  const int biased = int(clamped * 1.44269504f + 127.5f), bits = biased << 23;
  const float twos = float(biased - 127), rest = clamped - twos * 0.693359375f + twos * 2.12194440e-4f;
  float power, series = 1.0f / 720;
  for (float term : {1.0f / 120, 1.0f / 24, 1.0f / 6, 0.5f, 1.0f, 1.0f}) series = series * rest + term;
  std::memcpy(&power, &bits, sizeof power);
  return x < SMALLEST_LOGIT ? 0.0f : series * power;
}

}  // namespace

// Fills the folded `fine` planes of the padded size, and the `coarse` ones of half that.
ENTRY void feature_planes(const uint8_t* left, const uint8_t* right, const int16_t* disparity, int height, int width,
                          int padded_height, int padded_width, float* fine, float* coarse) {
  // Each row has a copy of its first pixel before it, so that the first step is zero.
  std::vector<float> rows(4 * (padded_width + 1));
  float *grey = rows.data() + 1, *residual = grey + padded_width + 1, *shift = residual + padded_width + 1,
        *matched = shift + padded_width + 1;
  std::vector<int> columns(width), warped(width);
  for (int y = 0; y < padded_height; ++y) {
    const std::ptrdiff_t start = std::ptrdiff_t(y) * width;
    if (y == height) std::fill(rows.begin(), rows.end(), 0.0f);
    if (y < height) {
      const uint8_t* other = right + start;
      const int16_t* measured = disparity + start;
      std::copy_n(left + start, width, grey);
      for (int x = 0; x < width; ++x) columns[x] = std::max(x - std::max<int>(measured[x], 0), 0);
      for (int x = 0; x < width; ++x) warped[x] = other[columns[x]];
      for (int x = 0; x < width; ++x) residual[x] = grey[x] - warped[x];
      for (int x = 0; x < width; ++x) shift[x] = std::max<int>(measured[x], 0);
      for (int x = 0; x < width; ++x) matched[x] = measured[x] < 0 ? 0.0f : 1.0f;
    }
    for (float* row : {grey, residual, shift}) row[-1] = row[0];
    const auto fill = [&](int plane, auto value) {
      float* __restrict out = folded_row(fine, plane, y, padded_height, padded_width);
      for (int x = 0; x < padded_width; ++x) out[x] = value(x);
    };
    fill(0, [=](int x) { return grey[x] / 255; });
    fill(1, [=](int x) { return squash(grey[x] - grey[x - 1], 4); });
    fill(2, [=](int x) { return squash(residual[x] - residual[x - 1], 4) * matched[x]; });
    fill(3, [=](int x) { return squash(residual[x], 12) * matched[x]; });
    fill(4, [=](int x) { return matched[x]; });
    fill(5, [=](int x) { return squash(shift[x], 32); });
    fill(6, [=](int x) { return squash(shift[x] - shift[x - 1], 2); });
    for (int plane = 0; y % 2 && plane < FEATURES; ++plane) {
      const float* upper = folded_row(fine, plane, y - 1, padded_height, padded_width);
      const float* lower = folded_row(fine, plane, y, padded_height, padded_width);
      float* __restrict out = folded_row(coarse, plane, y / 2, padded_height / 2, padded_width / 2);
      for (int x = 0; x < padded_width / 2; ++x)
        out[x] = (upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1]) / 4;
    }
  }
}

// For each of `count` distributions, the least of `sizes` that leaves under `miss` beyond it: on either side, and on
// the nearer side alone. Each is written twice, for two pixels. Returns whether the odds were all finite.
ENTRY int quantiles(const float* logits, int count, const int16_t* sizes, float miss, int16_t* either,
                    int16_t* nearer) {
  int broken = 0;
  for (int start = 0; start < count; start += BLOCK) {
    const int n = std::min(BLOCK, count - start);
    float odds[CLASSES][BLOCK], total[BLOCK] = {}, near_tail[BLOCK] = {}, far_tail[BLOCK] = {};
    for (int c = 0; c < CLASSES; ++c) {
      const float* row = logits + std::ptrdiff_t(c) * count + start;
      for (int i = 0; i < n; ++i) {
        broken |= !(row[i] <= LARGEST_LOGIT);
        total[i] += odds[c][i] = exponential(row[i]);
      }
    }
    int either_px[BLOCK], nearer_px[BLOCK];
    for (int i = 0; i < n; ++i) {
      broken |= !std::isfinite(total[i]);
      either_px[i] = nearer_px[i] = sizes[SIZES - 1];
    }
    for (int k = SIZES - 1; k > 0; --k) {
      const int smaller = sizes[k - 1];
      for (int i = 0; i < n; ++i) {
        near_tail[i] += odds[EXACT + k][i];
        far_tail[i] += odds[EXACT - k][i];
        either_px[i] = near_tail[i] + far_tail[i] < miss * total[i] ? smaller : either_px[i];
        nearer_px[i] = near_tail[i] < miss * total[i] ? smaller : nearer_px[i];
      }
    }
    for (int i = 0; i < n; ++i, either += 2) either[0] = either[1] = either_px[i];
    for (int i = 0; i < n; ++i, nearer += 2) nearer[0] = nearer[1] = nearer_px[i];
  }
  return !broken;
}
