#include "core/util/hugepages.h"

#include <stdint.h>
#include <sys/mman.h>

enum { HUGE_PAGE = 2 << 20, SMALL_PAGE = 64 << 10 /* the largest of any architecture */ };

size_t tc_hugepages_size(size_t bytes) {
    size_t page = bytes >= HUGE_PAGE / 4 ? HUGE_PAGE : SMALL_PAGE;
    return (bytes + page - 1) / page * page;
}

void *tc_hugepages_alloc(size_t bytes) {
    /* Maps more than is needed, and gives back what lies outside the aligned part. */
    size_t size = tc_hugepages_size(bytes);
    char *mapping =
        mmap(NULL, size + HUGE_PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mapping == MAP_FAILED) {
        return NULL;
    }
    size_t before = -(uintptr_t)mapping % HUGE_PAGE;
    if (before > 0) {
        munmap(mapping, before);
    }
    munmap(mapping + before + size, HUGE_PAGE - before);
    madvise(mapping + before, size, MADV_HUGEPAGE);
    return mapping + before;
}

void tc_hugepages_free(void *memory, size_t bytes) {
    if (memory) {
        munmap(memory, tc_hugepages_size(bytes));
    }
}
