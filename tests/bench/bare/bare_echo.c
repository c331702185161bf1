/* bare_echo PORT: answers each report with a fixed command. No client can be quicker. */
#include <arpa/inet.h>
#include <err.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static int connect_to_loopback(const char *port)
{
    struct sockaddr_in address = { .sin_family = AF_INET,
                                   .sin_port = htons((uint16_t)strtol(port, NULL, 10)),
                                   .sin_addr.s_addr = htonl(INADDR_LOOPBACK) };
    int peer = socket(AF_INET, SOCK_STREAM, 0);
    if (connect(peer, (struct sockaddr *)&address, sizeof address) != 0 ||
        setsockopt(peer, IPPROTO_TCP, TCP_NODELAY, &(int){ 1 }, sizeof(int)) != 0) {
        err(1, "cannot connect to port %s", port);
    }
    return peer;
}

int main(int count, char **arguments)
{
    static const char command[] =
        "<frame><cmd><id>1</id><setIO><outValue>XXX1</outValue></setIO></cmd></frame>";
    if (count != 2) {
        errx(2, "usage: bare_echo PORT");
    }
    int peer = connect_to_loopback(arguments[1]);
    char bytes[4096];
    for (ssize_t size = 0; (size = read(peer, bytes, sizeof bytes)) > 0;) {
        if (memmem(bytes, (size_t)size, "<report>", strlen("<report>")) &&
            write(peer, command, strlen(command)) < 0) {
            err(1, "cannot write");
        }
    }
    return 0;
}
