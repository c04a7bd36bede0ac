---
cbtc_deploy_folder: "{{ role_path }}/../../.."
cbtc_settings: "{{ {'log': '/var/lib/cbtc/log'} | combine(cbtc_config, cbtc_node) }}"
