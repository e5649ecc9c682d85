/* Unformatted input. A file or a socket may hold anything, and end or fail anywhere.
 *
 * Lengths are inputs, not their maxima: a buffer that is too small faults only on long input, and the
 * runs with short input go on. */
#include "model.h"

static char *read_line(char *buffer, size_t least, size_t most) {
    size_t n = __amc_input("fgets", least, most);
    __amc_line("fgets", buffer, n, 1);
    buffer[n] = 0;
    return buffer;
}

/* An error in the middle of a line leaves the part that was read. */
static char *line_or_failure(char *buffer, size_t least, size_t most) {
    __amc_spoil_errno();
    if (EITHER("fgets")) return read_line(buffer, least, most);
    __amc_line("fgets", buffer, __amc_input("fgets", 0, most), 0);
    return NULL;
}

static char *bounded_line(char *buffer, int size, FILE *stream) {
    __amc_text_stream(stream);
    return size > 0 ? line_or_failure(buffer, size > 1, size - 1) : NULL;
}

/* `gets` stores no newline. */
static char *unbounded_line(char *buffer) {
    __amc_spoil_errno();
    int is_read = EITHER("gets");
    size_t n = __amc_input("gets", 0, SSIZE_MAX - 1);
    __amc_line("gets", buffer, n, 0);
    return is_read ? (buffer[n] = 0, buffer) : NULL;
}

static ssize_t grown_line(char **line, size_t *capacity, FILE *stream) {
    __amc_text_stream(stream);
    __amc_spoil_errno();
    /* A call that fails may have grown the buffer already. */
    if (!*line || EITHER("getline")) {
        size_t size = __amc_input("getline", 2, SSIZE_MAX);
        char *grown = __amc_malloc(size);
        if (!grown || (!*line && EITHER("getline"))) return -1;
        __amc_free(*line);
        *line = grown;
        *capacity = size;
    }
    size_t room = *capacity;
    if (room < 2) return -1;
    ssize_t n = __amc_input("getline", 1, smaller(room, SSIZE_MAX) - 1);
    __amc_line("getline", *line, n + 1, 2);
    if (EITHER("getline")) return -1;
    (*line)[n] = 0;
    return n;
}

static size_t read_items(void *buffer, size_t size, size_t count, FILE *stream) {
    __amc_touch(stream);
    __amc_fread_random_device();
    __amc_spoil_errno();
    if (size == 0) return 0;
    count = __amc_input("fread", 0, size * smaller(count, SSIZE_MAX / size)); /* now in bytes */
    __amc_havoc("fread", buffer, count);
    return count / size;
}

static ssize_t read_bytes(void *buffer, size_t size) {
    __amc_spoil_errno();
    ssize_t n = __amc_input("read", -1, smaller(size, SSIZE_MAX));
    if (n > 0) __amc_havoc("read", buffer, n);
    return n;
}

/* With flags, the result may exceed the buffer: it is then the datagram's whole length.
 * And after a mere peek, the next call must give the same bytes. */
static ssize_t receive(void *buffer, size_t size, int flags) {
    ssize_t n = read_bytes(buffer, size);
    return flags ? (__amc_doubt(1), __amc_input("recv", -1, SSIZE_MAX)) : n;
}

static void peer_address(void *address, unsigned *size) {
    if (!address) return;
    __amc_havoc("the peer's address", address, __amc_input("the peer's address", 0, *size));
    __amc_havoc("the peer's address", size, sizeof *size);
}

MODEL char *fgets(char *buffer, int size, FILE *stream) { return bounded_line(buffer, size, stream); }
MODEL char *fgets_unlocked(char *buffer, int size, FILE *stream) {
    return bounded_line(buffer, size, stream);
}
MODEL char *gets(char *buffer) { return unbounded_line(buffer); }
MODEL ssize_t getline(char **line, size_t *capacity, FILE *stream) {
    return grown_line(line, capacity, stream);
}
MODEL ssize_t getdelim(char **line, size_t *capacity, int end, FILE *f) {
    __amc_doubt(end != '\n');
    return grown_line(line, capacity, f);
}
MODEL size_t fread(void *buffer, size_t size, size_t n, FILE *f) { return read_items(buffer, size, n, f); }
MODEL size_t fread_unlocked(void *buffer, size_t size, size_t n, FILE *f) {
    return read_items(buffer, size, n, f);
}
MODEL ssize_t read(int file, void *buffer, size_t size) {
    __amc_read_random_device();
    return read_bytes(buffer, size);
}
MODEL ssize_t recv(int socket, void *buffer, size_t size, int flags) { return receive(buffer, size, flags); }

MODEL ssize_t recvfrom(int socket, void *buffer, size_t size, int flags, void *peer, unsigned *peer_size) {
    peer_address(peer, peer_size);
    return receive(buffer, size, flags);
}

MODEL int accept(int socket, void *address, unsigned *address_size) {
    peer_address(address, address_size);
    __amc_spoil_errno();
    /* Whether a peer comes is an input. Its number is the system's choice. */
    return EITHER("accept") ? __amc_descriptor(__amc_input("a descriptor", 0, INT_MAX)) : -1;
}
