/* Links inside the process, for simulators. Bytes cross in the loop's next turn, as on a wire. */
#include "link/transport.h"

#include <stdlib.h>

typedef struct memory_link {
    tl_link link;
    struct memory_link *peer; /* NULL once that end has closed */
    tl_buffer arriving;
    tl_timer delivery;
    int calling; /* the listener's number, until it has been reached */
} memory_link;

typedef struct {
    tl_listener listener;
    tl_node node;
    int number;
} memory_listener;

static tl_node listeners = { &listeners, &listeners };

static void send_unsent(tl_link *link)
{
    memory_link *peer = ((memory_link *)link)->peer;
    if (peer) {
        tl_buffer_add(&peer->arriving, tl_buffer_bytes(&link->unsent));
        if (!peer->delivery.slot) {
            tl_timer_start(&peer->delivery, 0);
        }
    }
    tl_buffer_clear(&link->unsent);
}

static void destroy(tl_link *link)
{
    memory_link *end = (memory_link *)link;
    if (end->peer) {
        end->peer->peer = NULL;
        tl_timer_start(&end->peer->delivery, 0);
    }
    tl_timer_stop(&end->delivery);
    tl_buffer_free(&end->arriving);
    free(end);
}

static void deliver(tl_timer *timer);

static memory_link *new_end(void)
{
    static const tl_transport transport = { send_unsent, destroy, .is_in_memory = true };
    memory_link *end = tl_alloc(sizeof *end);
    tl_link_init(&end->link, &transport);
    end->delivery.fire = deliver;
    return end;
}

static void connect_end(memory_link *end)
{
    int number = end->calling;
    end->calling = 0;
    TL_EACH_NODE (node, &listeners) {
        memory_listener *found = TL_CONTAINER(node, memory_listener, node);
        if (found->number == number) {
            end->peer = new_end();
            end->peer->peer = end;
            found->listener.accept(found->listener.owner, &end->peer->link);
            tl_link_opened(&end->link);
            return;
        }
    }
    tl_link_fail(&end->link, "cannot connect: the simulator is not listening");
}

static void deliver(tl_timer *timer)
{
    memory_link *end = TL_CONTAINER(timer, memory_link, delivery);
    if (end->calling) {
        connect_end(end);
    } else if (end->arriving.size) {
        tl_buffer bytes = end->arriving;
        end->arriving = (tl_buffer){ 0 };
        if (!end->peer) {
            tl_timer_start(timer, 0);
        }
        tl_link_received(&end->link, tl_buffer_bytes(&bytes));
        tl_buffer_free(&bytes);
    } else if (!end->peer) {
        tl_link_fail(&end->link, "the other side closed the connection");
    }
}

tl_link *tl_memory_open(const tl_address *address)
{
    memory_link *end = new_end();
    end->calling = address->port;
    tl_timer_start(&end->delivery, 0);
    return &end->link;
}

static void destroy_listener(tl_listener *listener)
{
    tl_node_remove(&((memory_listener *)listener)->node);
    free(listener);
}

tl_listener *tl_memory_listen(tl_address *address, tl_error *error)
{
    static int last_number;
    (void)error;
    memory_listener *memory = tl_alloc(sizeof *memory);
    memory->listener.destroy = destroy_listener;
    memory->number = address->port = address->port ? address->port : ++last_number;
    tl_list_append(&listeners, &memory->node);
    return &memory->listener;
}
