// Enough of CUDA for g++ to compile the kernels' CUDA branch, and to call an entry point one thread at a time.
#define __CUDACC__
#define __device__
#define __global__
#define __forceinline__ inline

struct Index {
  unsigned x, y, z;
};
static Index threadIdx, blockIdx, blockDim, gridDim;

extern "C" void enter_thread(unsigned thread, unsigned block, unsigned threads, unsigned blocks) {
  threadIdx.x = thread, blockIdx.x = block, blockDim.x = threads, gridDim.x = blocks;
}

static int __ffs(unsigned bits) { return __builtin_ffs(bits); }
static int atomicAdd(int* at, int value) { return (*at += value) - value; }
static int atomicMin(int* at, int value) {
  const int old = *at;
  *at = value < old ? value : old;
  return old;
}
static unsigned __vsadu4(unsigned a, unsigned b) {
  unsigned sum = 0;
  for (int bit = 0; bit < 32; bit += 8) sum += __builtin_abs((int)(a >> bit & 255) - (int)(b >> bit & 255));
  return sum;
}
