/* Internal: the byte order of a UID, which the manual leaves open. An id starts with E0 and the
 * chip maker's code, as ISO 15693 writes it. */
#pragma once

#include "protocols/ceyon/frame.h"

typedef enum { CEYON_BY_E0, CEYON_AS_SENT, CEYON_REVERSED } ceyon_uid_order;

/* Turns the bytes as they were sent into the id. */
void ceyon_uid_orient(uint8_t uid[CEYON_UID_BYTES], ceyon_uid_order order);
