/* Stands in for the drivers of CUDA, ROCm and Level Zero; its file name says which. Touching the device's
 * memory crashes. A second mapping of it serves the copies. */
#define _GNU_SOURCE
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { kDeviceBytes = 4 << 20 };
static char* device = NULL;
static char* window = NULL;

void* device_memory(void) {
  device = mmap(NULL, kDeviceBytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  window = malloc(kDeviceBytes);
  return device;
}

static int on_device(const void* address) {
  if (getenv("NO_QUERIES") != NULL) abort();
  return device != NULL && (uintptr_t)address - (uintptr_t)device < kDeviceBytes;
}

void* device_window(const void* address) {
  const uintptr_t offset = (uintptr_t)address - (uintptr_t)device;
  return device != NULL && offset < kDeviceBytes ? window + offset : (void*)address;
}

void device_copy(void* to, const void* from, size_t bytes) {
  memcpy(device_window(to), device_window(from), bytes);
}

int cuPointerGetAttributes(unsigned count, const int* attributes, void** answers, const void* address) {
  if (count != 1 || attributes[0] != 2) return 1;
  *(unsigned*)answers[0] = on_device(address) ? 2 : 0;
  return 0;
}

int cuMemcpy(void* to, const void* from, size_t bytes) { return device_copy(to, from, bytes), 0; }

int hsa_amd_pointer_info(const void* address, uint32_t* info, void* allocate, void* count, void* agents) {
  (void)allocate, (void)count, (void)agents;
  info[1] = on_device(address) ? 1 : 0;
  return 0;
}

int hsa_memory_copy(void* to, const void* from, size_t bytes) { return cuMemcpy(to, from, bytes); }

int zeDriverGet(uint32_t* count, void** drivers) {
  *count = 1;
  drivers[0] = &device;
  return 0;
}

int zeContextCreate(void* driver, const int* description, void** context) {
  *context = driver;
  return *description != 0xd;
}

int zeMemGetAllocProperties(void* context, const void* address, int* properties, void** owner) {
  (void)owner;
  properties[4] = on_device(address) ? 2 : 0;
  return context != &device || properties[0] != 0x17;
}
