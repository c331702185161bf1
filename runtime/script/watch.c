#include "script/watch.h"

#include "base/bytes.h"
#include "base/limits.h"
#include "base/loop.h"

#include <libgen.h>
#include <stdlib.h>
#include <sys/stat.h>

enum {
    SETTLE_US = 100 * TL_MS, /* an editor saves in several steps */
    POLL_US = 2 * TL_SECOND,
};

typedef struct {
    tl_node node;
    char *path;
    char *target_name; /* within the folder, once symbolic links are followed */
    uv_fs_event_t *folder;
    uint64_t signature;
    bool touched;
} watched_file;

static struct {
    void (*changed)(void);
    tl_node files;
    size_t count;
    tl_timer settle, poll;
} watch = { .files = { &watch.files, &watch.files } };

static watched_file *file_at(tl_node *node)
{
    return TL_CONTAINER(node, watched_file, node);
}

uint64_t tl_file_signature(const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0) {
        return 0;
    }
    int64_t facts[] = { (int64_t)status.st_ino, status.st_size, status.st_mtim.tv_sec,
                        status.st_mtim.tv_nsec, status.st_mode };
    return tl_bytes_hash(tl_bytes_of(facts, sizeof facts), 0);
}

static void on_folder_event(uv_fs_event_t *folder, const char *name, int events, int status)
{
    (void)events, (void)status;
    watched_file *file = folder->data;
    if (!name || strcmp(name, file->target_name) == 0) {
        file->touched = true;
        tl_timer_start(&watch.settle, SETTLE_US);
    }
}

static void unwatch_folder(watched_file *file)
{
    if (file->folder) {
        tl_handle_free(file->folder);
    }
    free(file->target_name);
}

/* If the folder cannot be watched, polling still finds the change. */
static void watch_folder(watched_file *file)
{
    char *target = realpath(file->path, NULL);
    target = target ? target : tl_strdup(file->path);
    unwatch_folder(file);
    file->target_name = tl_strdup(basename(target));
    file->folder = tl_alloc(sizeof *file->folder);
    uv_fs_event_init(tl_loop(), file->folder);
    file->folder->data = file;
    uv_fs_event_start(file->folder, on_folder_event, dirname(target), 0);
    free(target);
}

static void on_settled(tl_timer *timer)
{
    (void)timer;
    bool changed = false;
    TL_EACH_NODE (node, &watch.files) {
        watched_file *file = file_at(node);
        uint64_t signature = tl_file_signature(file->path);
        changed = changed || file->touched || signature != file->signature;
        file->signature = signature;
        file->touched = false;
    }
    if (changed) {
        watch.changed();
    }
}

static void on_poll(tl_timer *timer)
{
    tl_timer_start(timer, POLL_US);
    TL_EACH_NODE (node, &watch.files) {
        watched_file *file = file_at(node);
        if (!watch.settle.slot && tl_file_signature(file->path) != file->signature) {
            tl_timer_start(&watch.settle, SETTLE_US);
        }
    }
}

void tl_watch_open(void (*changed)(void))
{
    watch.changed = changed;
    watch.settle.fire = on_settled;
    watch.poll.fire = on_poll;
    tl_timer_start(&watch.poll, POLL_US);
}

static watched_file *find_or_add(const char *path)
{
    TL_EACH_NODE (node, &watch.files) {
        if (strcmp(file_at(node)->path, path) == 0) {
            return file_at(node);
        }
    }
    if (watch.count == TL_MAX_WATCHED_FILES) {
        return NULL;
    }
    watched_file *file = tl_alloc(sizeof *file);
    file->path = tl_strdup(path);
    tl_list_append(&watch.files, &file->node);
    watch.count++;
    return file;
}

bool tl_watch_add(const char *path)
{
    watched_file *file = find_or_add(path);
    if (file) {
        watch_folder(file);
        file->signature = tl_file_signature(path);
        file->touched = false;
    }
    return file != NULL;
}

void tl_watch_prune(bool (*keep)(const char *path, void *context), void *context)
{
    TL_EACH_NODE (node, &watch.files) {
        watched_file *file = file_at(node);
        if (!keep || !keep(file->path, context)) {
            tl_node_remove(node);
            watch.count--;
            unwatch_folder(file);
            free(file->path);
            free(file);
        }
    }
}

void tl_watch_close(void)
{
    tl_watch_prune(NULL, NULL);
    tl_timer_stop(&watch.settle);
    tl_timer_stop(&watch.poll);
}
