#include "link/ports.h"

#include <glob.h>
#include <libserialport.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static void add_copy(tl_arena *arena, tl_value *parent, const char *name, const char *text)
{
    if (text && *text) {
        tl_bytes copy = tl_arena_copy(arena, tl_bytes_of_text(text));
        tl_value_add_bytes(arena, parent, name, TL_TEXT, copy);
    }
}

static void add_stable_paths(tl_arena *arena, tl_value *record, const char *port)
{
    tl_value *paths = tl_value_add(arena, record, "stable_paths", TL_LIST);
    glob_t links = { 0 };
    if (glob("/dev/serial/by-*/*", 0, NULL, &links) == 0) {
        for (size_t i = 0; i < links.gl_pathc; i++) {
            char device[PATH_MAX];
            if (realpath(links.gl_pathv[i], device) && strcmp(device, port) == 0) {
                add_copy(arena, paths, NULL, links.gl_pathv[i]);
            }
        }
    }
    globfree(&links);
}

static void add_usb_names(tl_arena *arena, tl_value *record, const struct sp_port *port)
{
    int vendor = 0;
    int product = 0;
    if (sp_get_port_usb_vid_pid(port, &vendor, &product) != SP_OK) {
        return;
    }
    char id[24];
    snprintf(id, sizeof id, "%04x:%04x", (unsigned)vendor, (unsigned)product);
    add_copy(arena, record, "usb_id", id);
    add_copy(arena, record, "manufacturer", sp_get_port_usb_manufacturer(port));
    add_copy(arena, record, "product", sp_get_port_usb_product(port));
    add_copy(arena, record, "serial", sp_get_port_usb_serial(port));
}

const tl_value *tl_serial_ports(tl_arena *arena)
{
    tl_value *list = tl_value_add(arena, NULL, NULL, TL_LIST);
    struct sp_port **ports = NULL;
    if (sp_list_ports(&ports) != SP_OK) {
        return list;
    }
    for (size_t i = 0; ports[i]; i++) {
        const char *name = sp_get_port_name(ports[i]);
        tl_value *record = tl_value_add(arena, list, NULL, TL_RECORD);
        add_copy(arena, record, "port", name);
        tl_value_add_boolean(arena, record, "accessible", access(name, R_OK | W_OK) == 0);
        add_stable_paths(arena, record, name);
        add_usb_names(arena, record, ports[i]);
    }
    sp_free_port_list(ports);
    return list;
}
