#include "reserve.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

enum { MAX_BYTES = 8 << 20, PARTS_OF_A_SMALL_DISK = 4 };

static int64_t smaller(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static int64_t size_of(int file)
{
    struct stat facts;
    return fstat(file, &facts) == 0 ? facts.st_size : 0;
}

static int64_t free_bytes(int file)
{
    struct statvfs disk;
    return fstatvfs(file, &disk) == 0 ? (int64_t)(disk.f_bavail * disk.f_frsize) : 0;
}

static int64_t max_file_bytes(void)
{
    struct rlimit limit;
    bool is_limited = getrlimit(RLIMIT_FSIZE, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
    return is_limited ? (int64_t)limit.rlim_cur : INT64_MAX;
}

/* 0 for a file system that does not tell its size. */
static int64_t target_for(int file)
{
    struct statvfs disk;
    int64_t size = fstatvfs(file, &disk) == 0 ? (int64_t)(disk.f_blocks * disk.f_frsize) : 0;
    return smaller(MAX_BYTES, smaller(size, max_file_bytes()) / PARTS_OF_A_SMALL_DISK);
}

void tl_reserve_open(tl_reserve *reserve, const char *path)
{
    int file = reserve->target ? -1 : open(path, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0640);
    if (file < 0) {
        return;
    }
    *reserve = (tl_reserve){ .target = target_for(file), .held = size_of(file), .file = file };
    if (!reserve->target) {
        close(file);
        return;
    }
    /* A copy of the folder may have made it a file of holes. */
    (void)fallocate(file, 0, 0, smaller(reserve->held, reserve->target));
}

void tl_reserve_close(tl_reserve *reserve)
{
    if (reserve->target) {
        close(reserve->file);
    }
    *reserve = (tl_reserve){ 0 };
}

void tl_reserve_fill(tl_reserve *reserve)
{
    int64_t lacking = reserve->target - reserve->held;
    int64_t bytes = lacking > 0 ? smaller(lacking, free_bytes(reserve->file)) : 0;
    if (bytes > 0) {
        (void)posix_fallocate(reserve->file, reserve->held, bytes); /* it may get only a part */
        reserve->held = size_of(reserve->file);
    }
}

bool tl_reserve_release(tl_reserve *reserve, int64_t bytes)
{
    int64_t rest = reserve->held - smaller(bytes, reserve->held);
    if (!reserve->target || rest == reserve->held || ftruncate(reserve->file, rest) != 0) {
        return false;
    }
    reserve->held = rest;
    /* Some file systems give freed blocks out only once that is on disk. */
    (void)fsync(reserve->file);
    return true;
}

int64_t tl_reserve_room(const tl_reserve *reserve, int64_t file_bytes)
{
    return smaller(reserve->held + free_bytes(reserve->file), max_file_bytes() - file_bytes);
}
