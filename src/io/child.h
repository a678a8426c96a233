/* Runs a library that cannot be trusted with a damaged file in a process of its own, where a crash, a loop or a huge allocation is harmless. */
#pragma once

#include <sys/compat.h>
#include <sys/types.h>

typedef struct {
  pid_t pid;
  FILE *output; /* what the child writes; it ends early if the child fails */
} Child;

/* The child calls work() on a copy of all memory, for at most so many seconds of the processor. It must use neither MPI nor PETSc. Returns an errno. */
int ChildStart(Child *child, void (*work)(void *ctx, FILE *output), void *ctx, double seconds);

/* In the child: from now on it may grow by so many bytes, but by no more than half of the machine's memory. */
void ChildLimitMemory(double bytes);

/* Ends the child, if there is one. */
void ChildStop(Child *child);
