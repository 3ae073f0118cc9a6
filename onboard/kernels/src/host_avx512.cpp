// Built with -mavx512bw and -mavx512vl, and loaded only where the processor has them.
#include "host.h"
