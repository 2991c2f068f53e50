"""Download autosomes of the 1000 Genomes Project, phase 3, and convert them into one store.

The data is the work of the 1000 Genomes Project Consortium. Example:

    python data_prep/fetch_1000_genomes.py chr22.zarr --chromosomes 22
"""

import argparse
import http.client
import shutil
import urllib.request
from pathlib import Path

import dpdask

RELEASE = "https://ftp.1000genomes.ebi.ac.uk/vol1/ftp/release/20130502"
NAME = "ALL.chr{}.phase3_shapeit2_mvncall_integrated_v5b.20130502.genotypes.vcf.gz"


def download(url: str, target: Path) -> None:
    partial = target.with_name(f"{target.name}.partial")
    try:
        with urllib.request.urlopen(url, timeout=60) as response, partial.open("wb") as file:
            shutil.copyfileobj(response, file)
            promised = int(response.headers.get("Content-Length", file.tell()))
            if file.tell() != promised:
                raise OSError(f"the download stopped at byte {file.tell():,} of {promised:,}")
        partial.replace(target)
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise dpdask.DpdaskError(f"{url}: {error}") from None
    finally:
        partial.unlink(missing_ok=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("store", type=Path, help="the VCFs are kept beside it")
    parser.add_argument("--chromosomes", type=int, nargs="+", choices=range(1, 23), default=[22])
    parser.add_argument("--base-url", default=RELEASE, help="a mirror of the release's folder")
    parser.add_argument("--force", action="store_true", help="replace the store")
    options = parser.parse_args()
    vcfs = [options.store.parent / NAME.format(n) for n in dict.fromkeys(options.chromosomes)]
    try:
        for vcf in vcfs:
            if not vcf.exists():
                print(f"Downloading {vcf.name}", flush=True)
                download(f"{options.base_url.rstrip('/')}/{vcf.name}", vcf)
        dpdask.convert(vcfs, options.store, force=options.force)
    except dpdask.DpdaskError as error:
        parser.exit(2, f"error: {error}\n")
    print(f"Wrote {options.store}.")


if __name__ == "__main__":
    main()
