// The elements that vectors do not suit: extended precision, complex products and uneven pairs.
#include <complex>

#include "runtime/operators/scalar_rules.hpp"

namespace treefold::runtime {
namespace {

#if LDBL_MANT_DIG == 113
#define TREEFOLD_HAS_QUAD
using Quad = long double;
#elif defined(__SIZEOF_FLOAT128__)
#define TREEFOLD_HAS_QUAD
using Quad = __float128;
#endif

template <PredefinedOp kOp, typename T, std::size_t kParts = 1>
void real_loop(const void* left, const void* right, void* out, std::size_t count) {
  for (std::size_t at = 0; at < count * kParts * sizeof(T); at += sizeof(T)) {
    store_value(out, at, combine_reals<kOp>(load_value<T>(left, at), load_value<T>(right, at)));
  }
}

template <typename T>
void complex_product_loop(const void* left, const void* right, void* out, std::size_t count) {
  for (std::size_t re = 0; re < count * 2 * sizeof(T); re += 2 * sizeof(T)) {
    const std::size_t im = re + sizeof(T);
    const auto product = std::complex<T>(load_value<T>(left, re), load_value<T>(left, im)) *
                         std::complex<T>(load_value<T>(right, re), load_value<T>(right, im));
    store_value(out, re, product.real());
    store_value(out, im, product.imag());
  }
}

template <typename T>
Kernel wide_real_kernel(PredefinedOp operation) {
  switch (operation) {
    case PredefinedOp::Sum: return real_loop<PredefinedOp::Sum, T>;
    case PredefinedOp::Product: return real_loop<PredefinedOp::Product, T>;
    case PredefinedOp::Max: return real_loop<PredefinedOp::Max, T>;
    case PredefinedOp::Min: return real_loop<PredefinedOp::Min, T>;
    default: return nullptr;
  }
}

template <typename T>
Kernel complex_kernel(PredefinedOp operation) {
  if constexpr (sizeof(T) > sizeof(double)) {
    if (operation == PredefinedOp::Sum) return real_loop<PredefinedOp::Sum, T, 2>;
  }
  return operation == PredefinedOp::Product ? complex_product_loop<T> : nullptr;
}

template <typename Value>
Kernel located_kernel(PredefinedOp operation) {
  if (operation == PredefinedOp::MaxLoc) return located_loop<PredefinedOp::Max, Value, int>;
  return operation == PredefinedOp::MinLoc ? located_loop<PredefinedOp::Min, Value, int> : nullptr;
}

}  // namespace

Kernel scalar_kernel(PredefinedOp operation, Element element) {
  switch (element) {
    case Element::LongDouble: return wide_real_kernel<long double>(operation);
    case Element::FloatComplex: return complex_kernel<float>(operation);
    case Element::DoubleComplex: return complex_kernel<double>(operation);
    case Element::LongDoubleComplex: return complex_kernel<long double>(operation);
#ifdef TREEFOLD_HAS_QUAD
    case Element::Quad: return wide_real_kernel<Quad>(operation);
    case Element::QuadComplex: return complex_kernel<Quad>(operation);
#endif
    case Element::ShortInt: return located_kernel<short>(operation);
    case Element::LongDoubleInt: return located_kernel<long double>(operation);
    default: return nullptr;
  }
}

}  // namespace treefold::runtime
