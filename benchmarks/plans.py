    works = [work(part, first_day=first_day) for first_day in (False, True) for part in shipped_parts()]
    headers = ["Tests by tier", *EquipmentTier, "Builds", "Readings", "Typed if automated", "Hours by hand", "Automated"]
    print("\n" + tabulate(works, headers))
