#include "base/descriptors.h"

#include "base/limits.h"

#include <fcntl.h>
#include <stdbool.h>
#include <sys/resource.h>
#include <sys/select.h>
#include <unistd.h>

void tl_descriptors_raise_limit(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0 && limit.rlim_cur < TL_MAX_DESCRIPTORS) {
        limit.rlim_cur = limit.rlim_max < TL_MAX_DESCRIPTORS ? limit.rlim_max : TL_MAX_DESCRIPTORS;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

void tl_descriptors_prepare_exec(void)
{
    struct rlimit limit = { FD_SETSIZE, FD_SETSIZE };
    getrlimit(RLIMIT_NOFILE, &limit);
    if (close_range(STDERR_FILENO + 1, ~0U, CLOSE_RANGE_CLOEXEC) != 0) { /* before Linux 5.11 */
        for (rlim_t i = STDERR_FILENO + 1; i < limit.rlim_cur && i < TL_MAX_DESCRIPTORS; i++) {
            fcntl((int)i, F_SETFD, FD_CLOEXEC);
        }
    }
    if (limit.rlim_cur > FD_SETSIZE) {
        limit.rlim_cur = FD_SETSIZE;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

int tl_descriptor_spare_low(int descriptor)
{
    bool is_scarce = descriptor >= FD_SETSIZE / 4 && descriptor < FD_SETSIZE;
    int high = is_scarce ? fcntl(descriptor, F_DUPFD_CLOEXEC, FD_SETSIZE) : -1;
    if (high < 0) {
        return descriptor;
    }
    close(descriptor);
    return high;
}
