// Built with -mavx2, and loaded only where the processor has it.
#include "host.h"
