/* Preloaded into a process, this journals its changes under a folder, and what it sends.
 *
 * JOURNAL_ROOT  the folder, as an absolute path with no links
 * JOURNAL_FILE  gets a line "call<tab>path<tab>number<tab>size" for each step, and then its bytes
 * JOURNAL_KILL  "N PATTERN": SIGKILL in place of the Nth change whose "call path" fits
 *
 * Each call is passed on through a sibling that is not replaced here.
 */
#define _GNU_SOURCE
#include <fcntl.h>
#include <fnmatch.h>
#include <limits.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

static const char *root;
static char *fatal;
static long countdown;
static int journal;

__attribute__((constructor)) static void begin(void) {
    const char *plan = getenv("JOURNAL_KILL");
    if (plan) countdown = strtol(plan, &fatal, 10);
    journal = openat(AT_FDCWD, getenv("JOURNAL_FILE"), O_WRONLY | O_APPEND | O_CLOEXEC);
    if (journal < 0) abort();
    root = getenv("JOURNAL_ROOT");
}

static void record(const char *call, const char *path, long number, const void *data, size_t size) {
    char line[PATH_MAX + 100];
    size_t length = snprintf(line, sizeof line, "%s\t%s\t%ld\t%zu\n", call, path, number, size);
    struct iovec parts[] = {{line, length}, {(void *)data, size}};
    if (writev(journal, parts, 2) != (ssize_t)(length + size)) abort();
}

/* Whether a change is to be journalled. It does not return from the fatal one. */
static int watched(const char *call, const char *path) {
    char step[PATH_MAX + 100];
    size_t length = root ? strlen(root) : 0;
    if (!root || strncmp(path, root, length) || (path[length] && path[length] != '/')) return 0;
    snprintf(step, sizeof step, "%s %s", call, path);
    if (countdown && !fnmatch(fatal + 1, step, 0) && !--countdown) kill(getpid(), SIGKILL);
    return 1;
}

static int watched_file(const char *call, int file, char *path) {
    char link[40];
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    ssize_t length = readlink(link, path, PATH_MAX - 1);
    path[length < 0 ? 0 : length] = 0;
    return watched(call, path);
}

int open(const char *path, int flags, ...) {
    va_list more;
    va_start(more, flags);
    mode_t mode = flags & O_CREAT || (flags & O_TMPFILE) == O_TMPFILE ? va_arg(more, mode_t) : 0;
    va_end(more);
    int creates = flags & O_CREAT && access(path, F_OK) && watched("create", path);
    int empties = flags & O_TRUNC && watched("truncate", path);
    int file = openat(AT_FDCWD, path, flags, mode);
    if (file >= 0 && creates) record("create", path, 0, "", 0);
    if (file >= 0 && empties) record("truncate", path, 0, "", 0);
    return file;
}

int mkdir(const char *path, mode_t mode) {
    int ours = watched("mkdir", path), result = mkdirat(AT_FDCWD, path, mode);
    if (ours && !result) record("mkdir", path, 0, "", 0);
    return result;
}

int unlink(const char *path) {
    int ours = watched("unlink", path), result = unlinkat(AT_FDCWD, path, 0);
    if (ours && !result) record("unlink", path, 0, "", 0);
    return result;
}

int rename(const char *path, const char *to) {
    int ours = watched("rename", path), result = renameat(AT_FDCWD, path, AT_FDCWD, to);
    if (ours && !result) record("rename", path, 0, to, strlen(to));
    return result;
}

ssize_t pwrite(int file, const void *data, size_t size, off_t at) {
    char path[PATH_MAX];
    int ours = watched_file("write", file, path);
    ssize_t done = pwritev(file, &(struct iovec){(void *)data, size}, 1, at);
    if (ours && done > 0) record("write", path, at, data, done);
    return done;
}

ssize_t write(int file, const void *data, size_t size) {
    char path[PATH_MAX];
    int ours = watched_file("write", file, path);
    ssize_t done = writev(file, &(struct iovec){(void *)data, size}, 1);
    if (ours && done > 0) record("write", path, lseek(file, 0, SEEK_CUR) - done, data, done);
    return done;
}

int ftruncate(int file, off_t size) {
    char path[PATH_MAX];
    int ours = watched_file("truncate", file, path), result = syscall(SYS_ftruncate, file, size);
    if (ours && !result) record("truncate", path, size, "", 0);
    return result;
}

int fsync(int file) {
    char path[PATH_MAX];
    int ours = watched_file("sync", file, path), result = syscall(SYS_fsync, file);
    if (ours && !result) record("sync", path, 0, "", 0);
    return result;
}

ssize_t send(int link, const void *data, size_t size, int flags) {
    ssize_t done = sendto(link, data, size, flags, NULL, 0);
    if (root && done > 0) record("send", "", link, data, done);
    return done;
}

int fdatasync(int) __attribute__((alias("fsync")));
int open64(const char *, int, ...) __attribute__((alias("open")));
ssize_t pwrite64(int, const void *, size_t, off64_t) __attribute__((alias("pwrite")));
int ftruncate64(int, off64_t) __attribute__((alias("ftruncate")));
