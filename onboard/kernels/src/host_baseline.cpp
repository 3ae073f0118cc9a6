// Built with no extra flags: SSE2 on x86-64, NEON on aarch64.
#include "host.h"
