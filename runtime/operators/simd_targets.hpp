#pragma once

// Include before Highway. Each target costs compile time, and these gain nothing over their neighbours
// on loops that memory bounds.
#ifndef HWY_DISABLED_TARGETS
#define HWY_DISABLED_TARGETS (HWY_SSSE3 | HWY_AVX3_DL | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128)
#endif
