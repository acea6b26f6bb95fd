/*
 * Usage: watch FIRST_SEED COUNT. Counts the instructions that read and write the destination.
 *
 * Neither architecture has write-only pages, so the destination is made inaccessible and each
 * instruction that faults on it is run alone: first with the pages readable, and writable only if
 * it faults again. One that finishes without the second fault was a read. A read-modify-write
 * counts as a write; compare.c, which starts from noise, finds any that affects a pixel.
 */
#define _GNU_SOURCE
#include <err.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <ucontext.h>

#include "cases.h"

#define MAX_PIXELS 600

#if defined(__x86_64__)
#define TRAP_FLAG 0x100

static void begin_step(mcontext_t *cpu)
{
    cpu->gregs[REG_EFL] |= TRAP_FLAG;
}

static void end_step(mcontext_t *cpu)
{
    cpu->gregs[REG_EFL] &= ~TRAP_FLAG;
}
#elif defined(__aarch64__)
#define BREAKPOINT 0xd4200000

static uint64_t resume;

/* A process can't single-step itself, so it runs a copy of the instruction and a breakpoint. */
static void begin_step(mcontext_t *cpu)
{
    static uint32_t *copy;

    if (!copy)
        copy = mmap(NULL, 8, PROT_READ | PROT_WRITE | PROT_EXEC, MAP_PRIVATE | MAP_ANONYMOUS,
                    -1, 0);
    copy[0] = *(uint32_t *)cpu->pc;
    copy[1] = BREAKPOINT;
    __builtin___clear_cache((char *)copy, (char *)(copy + 2));
    resume = cpu->pc + 4;
    cpu->pc = (uint64_t)copy;
}

static void end_step(mcontext_t *cpu)
{
    cpu->pc = resume;
}
#endif

static struct test_case current;
static volatile int protection;
static volatile unsigned long reads, writes;

static void protect(int how)
{
    protection = how;
    if (mprotect(current.screen.pages, current.screen.pages_size, how))
        abort();
}

static void on_fault(int number, siginfo_t *info, void *context)
{
    (void)number;
    if ((uintptr_t)info->si_addr - (uintptr_t)current.screen.pages >= current.screen.pages_size)
        abort();
    if (protection == PROT_NONE) {
        protect(PROT_READ);
        begin_step(&((ucontext_t *)context)->uc_mcontext);
    } else {
        protect(PROT_READ | PROT_WRITE);
    }
}

static void on_step(int number, siginfo_t *info, void *context)
{
    (void)number;
    (void)info;
    if (protection & PROT_WRITE)
        writes++;
    else
        reads++;
    protect(PROT_NONE);
    end_step(&((ucontext_t *)context)->uc_mcontext);
}

static void report(const char *name)
{
    printf("%s %lu %lu\n", name, reads, writes);
    reads = writes = 0;
}

int main(int argc, char **argv)
{
    if (argc != 3)
        errx(2, "usage: watch FIRST_SEED COUNT");

    uint64_t first = strtoull(argv[1], NULL, 0), count = strtoull(argv[2], NULL, 0);
    const struct blit_path *path;
    struct blit_rect damage;

    sigaction(SIGSEGV, &(struct sigaction){.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO}, NULL);
    sigaction(SIGTRAP, &(struct sigaction){.sa_sigaction = on_step, .sa_flags = SA_SIGINFO}, NULL);

    /* One read and one write, to show that each would be seen. */
    case_make(&current, first, MAX_PIXELS);
    protect(PROT_NONE);
    (void)*(volatile uint8_t *)current.screen.bytes;
    *(volatile uint8_t *)current.screen.bytes = 0;
    case_free(&current);
    report("control");

    for (size_t i = 0; (path = blit_path_at(i)); i++) {
        for (uint64_t seed = first; seed - first < count; seed++) {
            unsigned long before = reads;

            case_make(&current, seed, MAX_PIXELS);
            protect(PROT_NONE);
            if (!current.overlap)
                case_run(&current, path, &damage);
            if (reads != before)
                case_print(&current, seed, path);
            case_free(&current);
        }
        report(blit_path_name(path));
    }
    return 0;
}
