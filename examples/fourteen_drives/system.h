/* A system around the offload, simulated in Verilator: a memory, and a processor with a cache. */
#include "raid_driver.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Resets the core, and gives the functions that its driver needs. The memory answers after `latency` clocks. */
const raid_platform *system_start(unsigned latency);
/* Zeros that the core can reach. */
uint8_t *system_alloc(size_t bytes);
uint64_t system_clocks(void);
/* From now on the memory refuses to read the one beat, and to write the other. Either may be NULL. */
void system_refuse(const void *reading, const void *writing);

#ifdef __cplusplus
}
#endif
