// The stereo kernels. NVRTC compiles this file for the GPU; the host_*.cpp files include it for the CPU.
#include "rectify.h"
#include "sobel.h"
#include "support.h"
#include "prior.h"
#include "dense.h"
#include "cleanup.h"
#include "reconstruct.h"
#include "fuse.h"
#include "halves.h"
#include "reproject.h"
#ifdef __CUDACC__
#include "by_pixel.h"
#endif
