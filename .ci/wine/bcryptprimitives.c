/* Rust's standard library imports ProcessPrng for random numbers, and wine 8 lacks it. */

#include <windows.h>

BOOLEAN WINAPI SystemFunction036(void *buffer, ULONG len); /* Also known as RtlGenRandom. */

__declspec(dllexport) BOOL WINAPI ProcessPrng(BYTE *buffer, SIZE_T len) {
    return SystemFunction036(buffer, (ULONG)len);
}
