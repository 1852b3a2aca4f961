"""From an untidy list of stops to a list for the drivers, a map layer and a picture."""

from pathlib import Path

from hybrid import solve
from vrpmodels import read, write

Path("bakeries.csv").write_text(
    """Deliveries for Monday

Shop;Latitude;Longitude;Crates;Opens
Depot;52,5200;13,4050;;
Café Nord;52,5500;13,4140;7;06:00
Mühlenbrot;52,5310;13,3847;12;07:00
Kiezbäcker;52,4986;13,4030;9;06:30
Hafenkante;52,5020;13,4470;11;08:00
Ostkruste;52,5150;13,4650;6;06:00
Total;;;45;
""",
    encoding="utf-8",
)

instance = read("bakeries.csv", capacity=25)  # warns that the opening times are not applied
print(*instance.notes, sep="\n")

result = solve(instance, time_limit=5)
for route in result.routes:
    print(" > ".join(instance.label(stop) for stop in route))
print(f"{result.cost:.1f} km, {result.status}")

write(result, "routes.csv")
write(result, "routes.geojson")
result.plot("routes.png")
