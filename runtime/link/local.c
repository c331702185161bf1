/* Unix sockets, which only their owner and group can open. */
#include "link/transport.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

enum { BACKLOG = 16, LOCK_TRIES = 100 };

typedef struct {
    tl_listener listener;
    uv_pipe_t *socket;
    struct sockaddr_un name;
    ino_t inode;
} local_listener;

static bool set_name(struct sockaddr_un *name, const char *path)
{
    *name = (struct sockaddr_un){ .sun_family = AF_UNIX };
    if (!*path || strlen(path) >= sizeof name->sun_path) {
        errno = *path ? ENAMETOOLONG : ENOENT;
        return false;
    }
    tl_bytes_copy(name->sun_path, tl_bytes_of_text(path));
    return true;
}

static int new_descriptor(void)
{
    return socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
}

/* Returns a descriptor, or minus errno. A Unix socket connects at once or not at all. */
static int connect_to(const char *path)
{
    struct sockaddr_un name;
    int descriptor = set_name(&name, path) ? new_descriptor() : -1;
    if (descriptor < 0) {
        return -errno;
    }
    if (connect(descriptor, (struct sockaddr *)&name, sizeof name) < 0) {
        int cause = errno;
        close(descriptor);
        return -cause;
    }
    return descriptor;
}

static uv_pipe_t *new_socket(void)
{
    uv_pipe_t *socket = tl_alloc(sizeof *socket);
    uv_pipe_init(tl_loop(), socket, 0);
    return socket;
}

tl_link *tl_local_open(const tl_address *address)
{
    uv_pipe_t *socket = new_socket();
    int descriptor = connect_to(address->name);
    int status = descriptor < 0 ? descriptor : uv_pipe_open(socket, descriptor);
    return tl_stream_opened((uv_stream_t *)socket, address->name, status);
}

static void on_connection(uv_stream_t *server, int status)
{
    if (status == 0) {
        tl_stream_accept(server, (uv_stream_t *)new_socket());
    }
}

/* Between its bind and its listen, another process's socket looks stale. The wait is bounded, since
 * anyone can hold the lock of a folder like /tmp. Returns a descriptor to close, or -1. */
static int lock_folder_of(struct sockaddr_un name)
{
    int folder = open(dirname(name.sun_path), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    for (int i = 0; folder >= 0 && i < LOCK_TRIES && flock(folder, LOCK_EX | LOCK_NB) < 0; i++) {
        uv_sleep(1);
    }
    return folder;
}

/* Removes a socket that nothing listens on. Returns why the path is taken, or NULL. */
static const char *clear_path(const char *path, tl_code *code)
{
    struct stat file;
    if (lstat(path, &file) < 0) {
        return NULL;
    }
    if (!S_ISSOCK(file.st_mode)) {
        return "it exists, and is not a socket";
    }
    int probe = connect_to(path);
    if (probe >= 0) {
        close(probe);
    }
    if (probe >= 0 || probe == -EAGAIN) {
        *code = TL_BUSY;
        return "a running program is using it";
    }
    if (probe != -ECONNREFUSED) {
        return uv_strerror(probe);
    }
    return unlink(path) < 0 ? uv_strerror(-errno) : NULL;
}

/* Nobody can connect before listen(), and by then the mode is right. */
static int bind_and_listen(local_listener *local)
{
    const char *path = local->name.sun_path;
    struct stat file;
    int descriptor = new_descriptor();
    if (descriptor < 0) {
        return -errno;
    }
    uv_pipe_open(local->socket, descriptor);
    if (bind(descriptor, (struct sockaddr *)&local->name, sizeof local->name) < 0 ||
        lstat(path, &file) < 0) {
        return -errno;
    }
    local->inode = file.st_ino;
    if (chmod(path, 0660) < 0) {
        return -errno;
    }
    return uv_listen((uv_stream_t *)local->socket, BACKLOG, on_connection);
}

static void destroy_listener(tl_listener *listener)
{
    local_listener *local = (local_listener *)listener;
    struct stat file;
    if (lstat(local->name.sun_path, &file) == 0 && file.st_ino == local->inode) {
        unlink(local->name.sun_path);
    }
    tl_handle_free(local->socket);
    free(local);
}

tl_listener *tl_local_listen(tl_address *address, tl_error *error)
{
    struct sockaddr_un name;
    if (!set_name(&name, address->name)) {
        tl_fail(error, TL_FAILED, "cannot listen on %.200s: a socket's path has 1 to %zu bytes",
                address->name, sizeof name.sun_path - 1);
        return NULL;
    }
    local_listener *local = tl_alloc(sizeof *local);
    *local = (local_listener){ { .destroy = destroy_listener }, new_socket(), name, 0 };
    local->socket->data = local;
    tl_code code = TL_FAILED;
    int lock = lock_folder_of(name);
    const char *obstacle = clear_path(name.sun_path, &code);
    int status = obstacle ? 0 : bind_and_listen(local);
    if (lock >= 0) {
        close(lock);
    }
    if (obstacle || status < 0) {
        tl_fail(error, code, "cannot listen on %s: %s", name.sun_path,
                obstacle ? obstacle : uv_strerror(status));
        destroy_listener(&local->listener);
        return NULL;
    }
    return &local->listener;
}
