// A closed network of queues, whose event list is chosen by a sidecar. Needs Java 17 and nothing else.
//
//   adaptive-runtime serve --history runs &
//   java examples/sidecar/QueueNetwork.java [REPLICATIONS]
//
// Jobs go round a ring of equal exponential servers. In the long run each server is busy for
// jobs / (jobs + servers - 1) of the time, which the program prints beside its own estimate.

import java.io.IOException;
import java.net.HttpURLConnection;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.util.*;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

public class QueueNetwork {
    static final int SERVERS = 200, JOBS = 400;
    static final double WARM_UP = 100, END = 300;

    record Departure(double time, int server) implements Comparable<Departure> {
        public int compareTo(Departure other) {
            return Double.compare(time, other.time);
        }
    }

    /** The share of the time for which a server is busy. Every event list gives the same answer. */
    static double simulate(String eventList, long seed) {
        Collection<Departure> events = switch (eventList) {
            case "heap" -> new PriorityQueue<>();
            case "tree" -> new TreeSet<>();
            default -> new ArrayList<>();
        };
        var random = new SplittableRandom(seed);
        var waiting = new int[SERVERS];
        for (int server = 0; server < SERVERS; server++) {
            waiting[server] = JOBS / SERVERS;
            events.add(new Departure(random.nextExponential(), server));
        }
        double now = 0, busy = 0;
        while (now < END) {
            var next = events instanceof List ? Collections.min(events) : events.iterator().next();
            if (now > WARM_UP) busy += events.size() * (next.time() - now);
            events.remove(next);
            now = next.time();
            int from = next.server(), to = (from + 1) % SERVERS;
            if (--waiting[from] > 0) events.add(new Departure(now + random.nextExponential(), from));
            if (waiting[to]++ == 0) events.add(new Departure(now + random.nextExponential(), to));
        }
        return busy / (SERVERS * (now - WARM_UP));
    }

    public static void main(String[] arguments) throws IOException {
        int replications = arguments.length > 0 ? Integer.parseInt(arguments[0]) : 60;
        double total = 0;
        for (int replication = 0; replication < replications; replication++) {
            var choice = call("ask", """
                {"variants": ["list", "heap", "tree"], "problem": "ring", "horizon": %s}""".formatted(replications));
            long started = System.nanoTime();
            total += simulate(field(choice, "variant"), Long.parseLong(field(choice, "seed")));
            double seconds = (System.nanoTime() - started) / 1e9;
            call("tell", """
                {"id": "%s", "seconds": %s}""".formatted(field(choice, "id"), seconds));
        }
        System.out.printf(Locale.ROOT, "Utilisation %.3f, in theory %.3f. Best event list: %s%n",
            total / replications, JOBS / (JOBS + SERVERS - 1.0), field(call("standings?problem=ring", null), "best"));
    }

    static String call(String route, String json) throws IOException {
        var sidecar = System.getenv().getOrDefault("ADAPTIVE_RUNTIME_URL", "http://127.0.0.1:8750");
        var http = (HttpURLConnection) URI.create(sidecar + "/v1/runtimes/queues/" + route).toURL().openConnection();
        var token = System.getenv("ADAPTIVE_RUNTIME_TOKEN");
        if (token != null) http.setRequestProperty("Authorization", "Bearer " + token);
        if (json != null) {
            http.setRequestProperty("Content-Type", "application/json");
            http.setDoOutput(true);
            http.getOutputStream().write(json.getBytes(StandardCharsets.UTF_8));
        }
        boolean ok = http.getResponseCode() == 200;
        try (var body = ok ? http.getInputStream() : http.getErrorStream()) {
            var text = new String(body.readAllBytes(), StandardCharsets.UTF_8);
            if (!ok) throw new IOException(text);
            return text;
        }
    }

    /** Enough JSON for these answers. With names that need escaping, use a JSON library. */
    static String field(String json, String name) throws IOException {
        Matcher found = Pattern.compile("\"" + name + "\":\"?([^\",}]*)").matcher(json);
        if (!found.find()) throw new IOException("No " + name + " in " + json);
        return found.group(1);
    }
}
