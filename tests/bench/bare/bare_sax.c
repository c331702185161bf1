/* bare_sax FILE: prints how many of its frames libxml2 parses per CPU-second, with one context and
 * handlers that only count. */
#include <err.h>
#include <libxml/parser.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static const char end_tag[] = "</frame>";

static void count_element(void *elements, const xmlChar *name, const xmlChar *prefix,
                          const xmlChar *uri)
{
    (void)name, (void)prefix, (void)uri;
    ++*(size_t *)elements;
}

int main(int count, char **arguments)
{
    FILE *file = count == 2 ? fopen(arguments[1], "rb") : NULL;
    char *text = NULL;
    if (!file || getdelim(&text, &(size_t){ 0 }, '\0', file) <= 0) {
        errx(2, "usage: bare_sax FILE");
    }
    size_t frames = 0;
    size_t elements = 0;
    xmlSAXHandler handlers = { .initialized = XML_SAX2_MAGIC, .endElementNs = count_element };
    xmlParserCtxt *context = xmlCreatePushParserCtxt(&handlers, &elements, NULL, 0, NULL);
    clock_t started = clock();
    for (const char *frame = text, *end = NULL; (end = strstr(frame, end_tag)); frame = end) {
        end += strlen(end_tag);
        if (xmlParseChunk(context, frame, (int)(end - frame), 1) != 0 || elements <= frames++) {
            errx(1, "frame %zu is not XML", frames);
        }
        xmlCtxtResetPush(context, NULL, 0, NULL, NULL);
    }
    printf("%.0f\n", (double)frames * CLOCKS_PER_SEC / (double)(clock() - started));
    xmlFreeParserCtxt(context);
    free(text);
    return fclose(file);
}
